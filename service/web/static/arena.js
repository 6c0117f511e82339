// A cube that each command pushes its own way, as fast as the magnitude says.

import { html } from "./dom.js";

const WAYS = [
  { x: -1, y: 0, arrow: "←", names: ["left"] },
  { x: 1, y: 0, arrow: "→", names: ["right"] },
  { x: 0, y: -1, arrow: "↑", names: ["up", "lift", "push", "forward"] },
  { x: 0, y: 1, arrow: "↓", names: ["down", "drop", "pull", "back"] },
  { x: -1, y: -1, arrow: "↖", names: [] },
  { x: 1, y: -1, arrow: "↗", names: [] },
  { x: -1, y: 1, arrow: "↙", names: [] },
  { x: 1, y: 1, arrow: "↘", names: [] },
];
// Positions run from -1 to 1, and speeds are in those units a second.
const [SLOWEST, FASTEST, HOMING] = [0.08, 0.6, 0.5];
const [TARGET_DISTANCE, TARGET_REACH] = [0.8, 0.12];

/** A class whose name is a direction goes that way; the others take what is left. */
function assignWays(classes) {
  const commands = classes.filter((name) => name !== "rest");
  const ways = new Map();
  const free = new Set(WAYS);
  for (const fits of [(way, name) => way.names.includes(name.toLowerCase()), () => true]) {
    for (const name of commands.filter((command) => !ways.has(command))) {
      const way = [...free].find((candidate) => fits(candidate, name));
      if (free.delete(way)) ways.set(name, way);
    }
  }
  return ways;
}

function place(node, { x, y }) {
  node.style.setProperty("--x", x.toFixed(3));
  node.style.setProperty("--y", y.toFixed(3));
}

export class Arena {
  #container;
  #onTarget;
  #cube = html("div", { class: "piece cube" }, html("div", {}, ...["front", "lid", "flank"].map((face) => html("i", { class: face }))));
  #ring = html("div", { class: "piece target" });
  #ways = new Map();
  #signs = new Map();
  #at = { x: 0, y: 0 };
  #target = null;
  #movedAt = performance.now();

  /** With `onTarget` there is a ring to steer into, and it is called at each arrival. */
  constructor(container, onTarget) {
    this.#container = container;
    this.#onTarget = onTarget;
  }

  setClasses(classes) {
    this.#ways = assignWays(classes);
    this.#signs.clear();
    for (const [name, way] of this.#ways) {
      this.#signs.set(name, html("span", { class: "sign" }, html("b", {}, way.arrow), html("span", {}, name)));
      place(this.#signs.get(name), way);
    }
    this.#container.replaceChildren(...this.#signs.values(), ...(this.#onTarget ? [this.#ring] : []), this.#cube);
    if (this.#onTarget) this.#moveTarget();
  }

  show({ command, magnitude }) {
    const now = performance.now();
    const seconds = Math.min((now - this.#movedAt) / 1000, 0.25);
    this.#movedAt = now;
    const way = this.#ways.get(command);
    for (const axis of ["x", "y"]) {
      const speed = way ? way[axis] * (SLOWEST + (FASTEST - SLOWEST) * magnitude) : -HOMING * this.#at[axis];
      this.#at[axis] = Math.max(-1, Math.min(1, this.#at[axis] + speed * seconds));
    }
    place(this.#cube, this.#at);
    this.#cube.classList.toggle("driven", Boolean(way));
    for (const [name, sign] of this.#signs) sign.classList.toggle("active", name === command);
    if (this.#target && Math.hypot(this.#at.x - this.#target.x, this.#at.y - this.#target.y) < TARGET_REACH) {
      this.#moveTarget();
      this.#onTarget();
    }
  }

  /** Out along a command's way and home again by turns, so that resting is practised too. */
  #moveTarget() {
    const ways = [...this.#ways.values()];
    const way = this.#target?.x || this.#target?.y ? { x: 0, y: 0 } : ways[Math.floor(Math.random() * ways.length)];
    this.#target = { x: way.x * TARGET_DISTANCE, y: way.y * TARGET_DISTANCE };
    place(this.#ring, this.#target);
  }
}
