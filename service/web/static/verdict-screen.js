// What the calibration achieved.

import { byId, html, percent, setList, setPill, setText } from "./dom.js";

const GRADES = {
  good: ["good", "Good"],
  usable: ["good", "Usable"],
  weak: ["fair", "Weak"],
  chance: ["bad", "No better than chance"],
};

function scoreRow(name, { accuracy, interval: [low, high] }, chance) {
  const scale = html("span", { class: "scale", "aria-hidden": "true" }, ...["band", "chance", "dot"].map((part) => html("i", { class: part })));
  for (const [key, share] of Object.entries({ accuracy, low, high, chance })) scale.style.setProperty(`--${key}`, percent(share));
  const value = html("span", { class: "value" }, html("b", {}, percent(accuracy)), html("span", { class: "hint" }, ` ${Math.round(100 * low)}–${percent(high)}`));
  return html("div", { class: "bar" }, html("span", { class: "name" }, name), scale, value);
}

export function showVerdict({ verdict, scores, model, report, simulated }) {
  const [tone, word] = GRADES[verdict.grade];
  const [opening, ...figures] = verdict.headline.split(": ");
  setPill(byId("grade"), tone, simulated ? `${word}, on a simulated wearer` : word);
  setText(byId("headline"), opening);
  setText(byId("subline"), figures.join(": "));
  setText(byId("accuracy"), percent(scores.accuracy));
  setText(byId("accuracy-text"), "on trials that the model had not seen");
  byId("class-scores").replaceChildren(...Object.entries(scores.per_class).map(([name, score]) => scoreRow(name, score, scores.chance)));
  setList(byId("findings"), verdict.findings);
  setList(byId("advice"), verdict.advice);
  byId("advice-title").hidden = !verdict.advice.length;
  setText(byId("saved-as"), `Saved as ${model}, with ${report} beside it.`);
}
