// The false commands that the gate aims at, as five steps in plain words.

import { byId, html, plural, setText } from "./dom.js";
import { allow, onPress } from "./live-parts.js";

const LEVELS = [
  { rate: 0.03, name: "Very careful", words: "Only the clearest attempts count, and some will be missed." },
  { rate: 0.1, name: "Careful", words: "Commands take a little more effort." },
  { rate: 0.3, name: "Balanced", words: "The usual choice." },
  { rate: 1, name: "Eager", words: "Commands come sooner and with less effort." },
  { rate: 3, name: "Very eager", words: "For games, where a false command does no harm." },
];

function aim(rate) {
  const minutes = Math.round(1 / rate);
  const often = minutes > 1 ? `one false command in ${minutes} minutes` : `${plural(Math.round(rate), "false command")} a minute`;
  return `Aims at no more than about ${often} while you rest.`;
}

export function connectSensitivity(link) {
  const steps = {};
  byId("notches").append(...LEVELS.map(() => html("i")));
  link.on("health", ({ false_per_minute: rate }) => {
    const level = LEVELS.find((own) => own.rate === rate);
    steps.stricter = LEVELS.findLast((own) => own.rate < rate);
    steps.easier = LEVELS.find((own) => own.rate > rate);
    setText(byId("level"), level?.name ?? "Your own setting");
    setText(byId("level-words"), `${level?.words ?? ""} ${aim(rate)}`.trim());
    LEVELS.forEach((own, index) => byId("notches").children[index].classList.toggle("on", own.rate <= rate));
    for (const [id, step] of Object.entries(steps)) allow(byId(id), Boolean(step));
  });
  for (const id of ["stricter", "easier"]) {
    onPress(byId(id), () => steps[id] && link.send("sensitivity", { false_per_minute: steps[id].rate }));
  }
}
