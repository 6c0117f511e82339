// Before the first run, between runs and while paused: a reminder of the tasks, and the ways to go on.

import { origin } from "./class-row.js";
import { byId, html, setNotice, setText } from "./dom.js";

const TIMED = "A cross, then a class and a time. Make its movement, such as raising that forearm, in about that time. Press Space as you begin, and again as you arrive.";

function how({ grading, graded, everyday }) {
  const effort = grading === "effort" || graded ? ", as hard as it says," : "";
  const usual = `You will see a cross, then a cue. Do its task${effort} until you see Relax, and keep still otherwise.`;
  const others = everyday.length ? ` Now and then a cue asks for an everyday thing, which must not become a command: ${everyday.join(", ").toLowerCase()}.` : "";
  return (grading === "timed" ? TIMED : usual) + others;
}

function heading(state) {
  const { step, run, runs } = state;
  if (step.number === 0) return ["Ready when you are", how(state)];
  if (step.phase === "break") return [`Run ${run - 1} of ${runs} is done`, "Take a breath, stretch, and check the contact. Nothing is recorded now."];
  if (step.phase === "done") return ["The trials are done", ""];
  return ["Paused", "Every finished trial is saved. One that was cut short or spoilt will come again."];
}

export class PauseScreen {
  #fault = "";

  constructor(link, sounds) {
    byId("test-sound").onclick = () => sounds.openEyes();
    for (const [button, action] of Object.entries({ proceed: "proceed", redo: "redo", train: "train", replan: "replan", leave: "quit" })) {
      byId(button).onclick = () => link.send(action);
    }
  }

  show(state) {
    this.#fault = state.running ? "" : state.fault || this.#fault;
    if (state.running) return;
    const [title, text] = heading(state);
    const done = state.step.phase === "done";
    setText(byId("pause-title"), title);
    setText(byId("pause-text"), text);
    setNotice(byId("pause-note"), state.fault || state.step.note);
    setNotice(byId("signal-back"), this.#fault && !state.fault ? "The signal is back. Continue when you are ready." : "");
    byId("sound-check").hidden = done || !state.classes.some(({ kind }) => kind === "eyes");
    setText(byId("proceed"), state.step.number === 0 ? "Begin" : "Continue");
    setText(byId("train"), done ? "Train again" : "Stop and train");
    byId("proceed").hidden = done;
    byId("redo").hidden = !state.can_redo;
    byId("replan").hidden = done || state.step.number > 0;
    byId("leave").hidden = !byId("replan").hidden;
    byId("train").hidden = !state.saved;
    byId("train").disabled = Boolean(state.shortfall);
    setText(byId("shortfall"), state.saved && state.shortfall ? `Before it can train, it needs ${state.shortfall}.` : "");
    byId("reminders").replaceChildren(
      ...state.classes.flatMap(({ name, instruction, read_from: readFrom, saved, total }) => [
        html("dt", {}, name),
        html("dd", {}, instruction || "Your own task.", " ", origin(readFrom)),
        html("dd", { class: "hint" }, `${saved} of ${total}`),
      ]),
    );
  }
}
