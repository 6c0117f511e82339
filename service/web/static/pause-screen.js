// Before the first run, between runs and while paused: a reminder of the tasks, and the ways to go on.

import { byId, html, setNotice, setText } from "./dom.js";

const HOW = {
  effort: "A cross, then a class and an effort. Do its task that hard until you see Relax. Keep your face and body still.",
  none: "A cross, then a class. Do its task until you see Relax. Keep your face and body still.",
  timed: "A cross, then a class and a time. Make its movement, such as raising that forearm, in about that time. Press Space as you begin, and again as you arrive.",
};

function heading({ step, run, runs, grading }) {
  if (step.number === 0) return ["Ready when you are", HOW[grading]];
  if (step.phase === "break") return [`Run ${run - 1} of ${runs} is done`, "Take a breath, stretch, and check the contact. Nothing is recorded now."];
  if (step.phase === "done") return ["The trials are done", ""];
  return ["Paused", "Every finished trial is saved. One that was under way will come again."];
}

export class PauseScreen {
  constructor(link) {
    for (const [button, action] of Object.entries({ proceed: "proceed", redo: "redo", train: "train", replan: "replan", leave: "quit" })) {
      byId(button).onclick = () => link.send(action);
    }
  }

  show(state) {
    if (state.running) return;
    const [title, text] = heading(state);
    const done = state.step.phase === "done";
    setText(byId("pause-title"), title);
    setText(byId("pause-text"), text);
    setNotice(byId("pause-note"), state.step.note);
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
      ...state.classes.flatMap(({ name, instruction, saved }) => [
        html("dt", {}, name),
        html("dd", {}, instruction || "Your own task."),
        html("dd", { class: "hint" }, `${saved} of ${state.total / state.classes.length}`),
      ]),
    );
  }
}
