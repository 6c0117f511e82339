// The warm-up's field: a cue, and a ring that its evidence fills. All is central, since a glance aside shows in the EEG.

import { CueSounds } from "./cue-sounds.js";
import { byId, html, setText } from "./dom.js";

const OUTCOMES = { hit: ["good", "✓"], missed: ["fair", "–"], wrong: ["bad", "✕"], spoilt: ["idle", "↻"] };
const ROUNDS = ["Before learning", "After learning"];
const PHASES = {
  ready: ["Get ready", "Sit still, and keep your eyes on the ring."],
  waiting: ["Waiting for the signal", "Check that the headset is on and makes contact."],
  learning: ["Learning", "Round 2 has the same cues, with what round 1 taught."],
};

function verdict({ name, given, outcome }) {
  if (outcome === "spoilt") return "The signal was bad, so that one comes again.";
  if (outcome === "missed") return `Missed: ${name} did not come.`;
  if (outcome === "wrong") return `Wrong: that came out as ${given}.`;
  return outcome ? (name === "rest" ? "Hit: no command came." : "Hit!") : "";
}

export function tokens(trials) {
  const token = (trial) => {
    const [tone, symbol] = OUTCOMES[trial?.outcome] ?? ["idle", ""];
    const words = trial ? `${trial.name}: ${trial.outcome}` : "to come";
    return html("i", { class: trial ? "token" : "token open", "data-tone": tone, role: "img", "aria-label": words, title: words }, symbol);
  };
  return html("span", { class: "tokens" }, ...trials.map(token));
}

/** A command that came settles its trial at once, though the trial goes on. */
function outcomeSoFar(trial) {
  return trial?.outcome ?? (trial?.given ? (trial.given === trial.name ? "hit" : "wrong") : null);
}

export class Game {
  #sounds = new CueSounds();
  #state = null;
  #drawn = "";
  #sounded = "";
  #clock = null;

  constructor() {
    byId("beeps").onclick = () => {
      this.#sounds.muted = !this.#sounds.muted;
      setText(byId("beeps"), this.#sounds.muted ? "Turn beeps on" : "Turn beeps off");
    };
  }

  show(state, withSound) {
    const { phase, trial, rounds } = (this.#state = state);
    const step = `${state.number}/${state.step}`;
    const outcome = outcomeSoFar(trial);
    const [cue, words] = this.#wording(state, outcome);
    setText(byId("game-title"), `Warm-up, round ${state.round} of 2`);
    setText(byId("game-cue"), cue);
    setText(byId("game-words"), words);
    Object.assign(byId("field").dataset, { phase, tone: OUTCOMES[outcome]?.[0] ?? "idle", outcome: outcome ?? "" });
    setText(byId("dial-mark"), OUTCOMES[outcome]?.[1] ?? "");
    byId("tokens").replaceChildren(...rounds.map((trials, index) => html("p", {}, ROUNDS[index], tokens(trials))));
    const outcomes = rounds.flat().filter((own) => own && own.outcome !== "spoilt");
    const streak = outcomes.length - 1 - outcomes.findLastIndex((own) => own.outcome !== "hit");
    setText(byId("streak"), streak > 1 ? `${streak} in a row` : "");
    if (withSound && step !== this.#sounded) {
      this.#sounded = step;
      this.#sounds.follow({ phase, kind: trial?.kind });
    }
    if (step !== this.#drawn) this.#begin(step, cue);
    // Speech is slow, so a reader gets the cue's name and one word for the outcome.
    if (phase === "relax" && trial.outcome) setText(byId("game-announcer"), trial.outcome === "spoilt" ? "Bad signal" : trial.outcome);
  }

  /** At rest the ring shows the command that is nearest to coming, and the aim is to keep it empty. */
  charge({ evidence }) {
    const { phase, trial } = this.#state;
    const share = phase !== "task" ? 0 : trial.name === "rest" ? Math.max(0, ...Object.values(evidence)) : Number(evidence[trial.name]) || 0;
    byId("charge").style.strokeDashoffset = 1 - Math.min(1, share);
  }

  silence() {
    this.#sounds.follow({ phase: "gone" });
    this.#drawn = this.#sounded = "";
  }

  #wording({ phase, trial }, outcome) {
    if (phase === "relax") return ["Relax", verdict({ ...trial, outcome })];
    if (phase !== "task") return PHASES[phase] ?? ["", ""];
    if (trial.name === "rest") return ["Rest", `${trial.instruction} Keep the ring from filling.`];
    return [trial.name, outcome === "hit" && trial.kind === "mental" ? "Hit! Keep it up." : trial.instruction];
  }

  #begin(step, cue) {
    const { phase, trial } = this.#state;
    this.#drawn = step;
    setText(byId("game-announcer"), cue);
    this.#clock?.cancel();
    if (phase === "task") this.#clock = byId("game-clock").animate({ transform: ["scaleX(1)", "scaleX(0)"] }, 1000 * trial.seconds);
  }
}
