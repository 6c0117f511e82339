// One decision: the command, its magnitude, and each class's probability.

import { html, percent, setPill, setText } from "./dom.js";

export const SIGNALS = {
  ok: ["good", "Signal fine"],
  warming_up: ["idle", "Settling"],
  artifact: ["fair", "Movement in the signal"],
  bad_contact: ["bad", "Bad contact"],
  lost: ["bad", "Signal lost"],
};

/** A labelled bar from 0 to 1. */
export class Bar {
  #fill = html("i");
  #value = html("span", { class: "value" });

  constructor(label) {
    const track = html("span", { class: "track", "aria-hidden": "true" }, this.#fill);
    this.node = html("div", { class: "bar" }, html("span", { class: "name" }, label), track, this.#value);
  }

  show(share, text = percent(share)) {
    this.#fill.style.transform = `scaleX(${share})`;
    setText(this.#value, text);
  }
}

export class Readout {
  #command = html("p", { class: "command", role: "status" });
  #signal = html("span", { class: "pill" });
  #magnitude = new Bar("Magnitude");
  #list = html("div", { class: "bars probabilities" });
  #bars = new Map();

  constructor(container) {
    container.append(
      html("header", {}, html("h2", {}, "Command"), this.#signal),
      this.#command,
      html("div", { class: "bars magnitude" }, this.#magnitude.node),
      html("h2", {}, "Probabilities"),
      this.#list,
    );
    this.clear();
  }

  setClasses(classes) {
    this.#bars = new Map(classes.map((name) => [name, new Bar(name)]));
    this.#list.replaceChildren(...[...this.#bars.values()].map((bar) => bar.node));
  }

  /** `held` says why no command can be given now, if that is so. */
  show(decision, held) {
    setText(this.#command, decision.command ?? held ?? "No command");
    this.#command.classList.toggle("none", !decision.command);
    setPill(this.#signal, ...(SIGNALS[decision.signal] ?? ["idle", ""]));
    this.#magnitude.show(decision.magnitude, decision.magnitude.toFixed(2));
    for (const [name, bar] of this.#bars) {
      bar.show(decision.probabilities[name] || 0);
      bar.node.classList.toggle("leading", name === decision.class);
    }
  }

  clear(held) {
    this.show({ command: null, magnitude: 0, probabilities: {} }, held);
  }
}
