// The command of this moment, and how near each command is to its threshold.

import { byId, html, percent, setPill, setText } from "./dom.js";
import { named, origin } from "./live-parts.js";
import { Bar, SIGNALS } from "./readout.js";

const THRESHOLD_AT = 0.75; // of the track, which leaves room to show evidence beyond it
const NOTHING = { command: null, magnitude: 0, probabilities: {}, evidence: {} };

class Gauge {
  #fill = html("i");
  #value = html("span", { class: "value" });
  #track;

  constructor(command) {
    const meter = { role: "meter", "aria-label": `Evidence for ${command.name}`, "aria-valuemin": 0, "aria-valuemax": 100 };
    this.#track = html("span", { class: "gauge", ...meter }, html("span", { class: "track" }, this.#fill));
    const title = html("span", { class: "task" }, command.title);
    this.node = html("div", {}, html("p", {}, named(command.name), title, origin(command)), this.#track, this.#value);
    this.#value.ariaHidden = true;
  }

  show(share, active) {
    this.#fill.style.transform = `scaleX(${Math.min(1, share * THRESHOLD_AT)})`;
    this.#track.ariaValueNow = Math.round(100 * Math.min(1, share));
    setText(this.#value, active ? "On" : percent(Math.min(1, share)));
    this.node.classList.toggle("active", active);
  }
}

export class Evidence {
  #magnitude = new Bar("Strength");
  #gauges = new Map();
  #probabilities = new Map();

  constructor() {
    byId("magnitude").append(this.#magnitude.node);
    this.clear();
  }

  setCommands(commands) {
    this.#gauges = new Map(commands.map((command) => [command.name, new Gauge(command)]));
    byId("evidence").replaceChildren(...[...this.#gauges.values()].map((gauge) => gauge.node));
    for (const gauge of this.#gauges.values()) gauge.show(0, false);
  }

  setClasses(classes) {
    this.#probabilities = new Map(classes.map((name) => [name, new Bar(name)]));
    byId("probabilities").replaceChildren(...[...this.#probabilities.values()].map((bar) => bar.node));
  }

  /** `held` says why no command is sent now, if that is so. */
  show(decision, held) {
    const command = held ? null : decision.command;
    const magnitude = command ? decision.magnitude : 0;
    setText(byId("command"), command ?? held ?? "No command");
    byId("command").classList.toggle("none", !command);
    setPill(byId("signal"), ...(SIGNALS[decision.signal] ?? ["idle", ""]));
    this.#magnitude.show(magnitude);
    for (const [name, gauge] of this.#gauges) gauge.show(Number(decision.evidence[name]) || 0, name === command);
    for (const [name, bar] of this.#probabilities) {
      bar.show(Number(decision.probabilities[name]) || 0);
      bar.node.classList.toggle("leading", name === decision.class);
    }
  }

  clear(held) {
    this.show(NOTHING, held);
  }
}
