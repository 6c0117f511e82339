// The scalp from above, nose up, with each electrode's contact as a colour, an outline and a symbol.

import { html, svg } from "./dom.js";

const RADIUS = 140;
const ROWS = { FP: 1, AF: 2, F: 3, FC: 4, FT: 4, C: 5, T: 5, CP: 6, TP: 6, P: 7, PO: 8, O: 9 };
const SPARE_COLUMNS = 8;
const GRADES = {
  good: { symbol: "M-3 0l2 2.4 4-4.6", word: "good" },
  fair: { symbol: "M0-3.2v3.6M0 3v.2", word: "fair" },
  bad: { symbol: "M-2.4-2.4l4.8 4.8M2.4-2.4l-4.8 4.8", word: "poor" },
  idle: { symbol: "M-2.6 0h5.2", word: "unknown" },
};

function gradeOf(quality) {
  if (typeof quality !== "number") return "idle";
  return quality >= 0.7 ? "good" : quality >= 0.4 ? "fair" : "bad";
}

/** Where a 10-10 name lies: its row runs from the midline to the rim, odd numbers to the left. */
function position(name) {
  const [, letters, column] = /^([A-Z]+?)(Z|10|[1-9])$/.exec(name.toUpperCase()) ?? [];
  const row = ROWS[letters];
  if (!row) return null;
  const midline = (row - 5) / 4;
  if (column === "Z") return [0, RADIUS * midline];
  const outward = row === 1 || row === 9 ? 1 : Math.ceil(column / 2) / 4;
  const angle = (row * Math.PI) / 10;
  const side = column % 2 ? -1 : 1;
  return [RADIUS * side * outward * Math.sin(angle), RADIUS * (midline - outward * (Math.cos(angle) + midline))];
}

function outline() {
  return [
    svg("path", { class: "skull", d: "M-20-160q12-12 20-26q8 14 20 26" }),
    ...[-1, 1].map((side) => svg("ellipse", { class: "skull", cx: side * 165, rx: 12, ry: 30 })),
    svg("circle", { class: "skull", r: 164 }),
    svg("circle", { class: "guide", r: RADIUS }),
    svg("path", { class: "guide", d: `M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}` }),
    svg("text", { class: "side", x: -160, y: -140 }, "Left"),
    svg("text", { class: "side", x: 160, y: -140 }, "Right"),
  ];
}

function electrode(name, [x, y], scale) {
  return svg(
    "g",
    { class: "electrode", role: "img", "data-name": name, transform: `translate(${x} ${y}) scale(${scale})` },
    svg("circle", { class: "pad", r: 16.5 }),
    svg("text", {}, name.slice(0, 4)),
    svg("g", { class: "badge", transform: "translate(15.5 -10)" }, svg("circle", { r: 6.2 }), svg("path")),
  );
}

export class HeadMap {
  #drawing = svg("svg", { class: "head", role: "group", "aria-label": "Contact at each electrode" });
  #electrodes = [];

  constructor(container) {
    const key = ["good", "fair", "bad"].map((tone) => html("span", { class: "key", "data-tone": tone }, GRADES[tone].word));
    container.append(this.#drawing, html("p", { class: "legend" }, ...key));
    this.setChannels([]);
  }

  setChannels(names) {
    const scale = names.length > 32 ? 0.7 : 1;
    let spare = 0; // electrodes with no known place go in rows under the head
    const nextSpare = () => [44 * ((spare % SPARE_COLUMNS) - 3.5), 196 + 42 * Math.floor(spare++ / SPARE_COLUMNS)];
    this.#electrodes = names.map((name) => electrode(name, position(name) ?? nextSpare(), scale));
    this.#drawing.setAttribute("viewBox", `-185 -190 370 ${362 + 46 * Math.ceil(spare / SPARE_COLUMNS)}`);
    this.#drawing.replaceChildren(...outline(), ...this.#electrodes);
    this.show({});
  }

  /** `contact` maps electrode names to qualities from 0 to 1. */
  show(contact) {
    for (const node of this.#electrodes) {
      const grade = gradeOf(contact[node.dataset.name]);
      if (node.dataset.tone === grade) continue;
      node.dataset.tone = grade;
      node.setAttribute("aria-label", `${node.dataset.name}: ${GRADES[grade].word}`);
      node.querySelector("path").setAttribute("d", GRADES[grade].symbol);
    }
  }
}
