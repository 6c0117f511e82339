// Draws each step of a run, and tells the process when it reached the screen and when the wearer's key went down.

import { CueSounds } from "./cue-sounds.js";
import { byId, minutes, onKeys, setText } from "./dom.js";

/** The lines of the stage: above, name, level and below. */
function wording({ phase, name, kind, title, level, seconds, note, instruction }) {
  const pace = `in ${seconds} s`;
  return (
    {
      ready: ["", "Get ready", "", note || "Sit still and keep your eyes on the middle."],
      task: [kind === "everyday" ? "This is no command" : title && `For the command “${name}”`, title ?? name, level, instruction],
      await_movement: ["Move when you are ready", name, pace, "Press Space as you begin, and again as you arrive."],
      moving: ["Moving", name, pace, "Press Space as you arrive."],
      hold: ["Keep still", name, `took ${note}`, ""],
      relax: ["", "Relax", "", "Now is the time to blink."],
      gone: ["", "", "", "The cues have stopped."],
      saving: ["", "Relax", "", "Saving the last trial."],
    }[phase] ?? ["", "", "", ""]
  );
}

export class CueScreen {
  #link;
  #step = null;
  #running = false;
  #closesEyes = false;
  sounds = new CueSounds();

  constructor(link) {
    this.#link = link;
    byId("pause-now").onclick = () => link.send("pause");
    byId("redo-now").onclick = () => this.#thenStage(() => link.send("redo"));
    byId("sound").onclick = () => this.#thenStage(() => this.#toggleSound());
    byId("stage").onpointerdown = (event) => this.#press(event);
    const whileRunning = (id) => () => this.#running && byId(id).click();
    onKeys({
      " ": (event) => this.#press(event),
      p: whileRunning("pause-now"),
      escape: whileRunning("pause-now"),
      r: whileRunning("redo-now"),
      m: whileRunning("sound"),
    });
    document.addEventListener("visibilitychange", () => document.hidden && link.send("hidden"));
  }

  show(state) {
    this.#running = state.running;
    this.#showProgress(state);
    this.#closesEyes = state.classes.some(({ kind }) => kind === "eyes");
    byId("redo-now").disabled = !state.can_redo;
    if (state.step.number === this.#step?.number) return;
    this.#step = state.step;
    this.#draw(state.step);
    this.sounds.follow(state.step);
    if (state.step.phase === "fixation") this.#link.syncClock();
    if (state.step.phase === "task") this.#reportWhenDrawn(state.step.number);
  }

  forget() {
    this.#step = null;
    this.#running = false;
    this.#draw({ phase: "gone" });
    this.sounds.follow({ phase: "gone" });
  }

  #showProgress({ run, runs, saved, total, seconds_left: left }) {
    setText(byId("progress-run"), `Run ${run} of ${runs}`);
    setText(byId("progress-count"), `${saved} of ${total} trials saved`);
    setText(byId("progress-time"), saved < total ? `${minutes(left)} to go` : "");
    Object.assign(byId("progress-bar"), { max: total, value: saved });
  }

  #draw(step) {
    Object.assign(byId("stage").dataset, { phase: step.phase, level: step.level ?? "", kind: step.kind ?? "" });
    const lines = wording(step);
    ["cue-above", "cue-name", "cue-level-text", "cue-below"].forEach((id, index) => setText(byId(id), lines[index] ?? ""));
    if (step.phase === "moving") byId("pacer").animate({ transform: ["scaleX(0)", "scaleX(1)"] }, 1000 * step.seconds);
  }

  /** The next frame paints the cue, and the display shows that frame as the one after it begins. */
  #reportWhenDrawn(step) {
    const report = (frameTime) => this.#link.send("drawn", { step, time: this.#link.streamTime(frameTime) });
    requestAnimationFrame(() => requestAnimationFrame(report));
  }

  #press(event) {
    if (!this.#running || event.target.matches("button")) return;
    event.preventDefault();
    this.#link.send("press", { time: this.#link.streamTime(event.timeStamp) });
  }

  /** The focus goes back to the stage, so that Space times a movement and does not press the button again. */
  #thenStage(action) {
    action();
    byId("stage").focus();
  }

  #toggleSound() {
    this.sounds.muted = !this.sounds.muted;
    const off = this.#closesEyes ? "Sound only for closed eyes" : "Sound off";
    setText(byId("sound-label"), this.sounds.muted ? off : "Sound on");
  }
}
