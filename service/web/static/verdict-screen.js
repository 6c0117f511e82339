// What the calibration achieved, command by command.

import { origin } from "./class-row.js";
import { byId, html, plural, setList, setPill, setText } from "./dom.js";

const GRADES = {
  good: ["good", "Good"],
  usable: ["good", "Usable"],
  weak: ["fair", "Weak"],
  chance: ["bad", "No better than chance"],
};

const TOP_UP = "`epoc-bci calibrate --top-up --out MODEL`"; // here it is a button

function otherFigures({ trials, hits, wrong, false_commands: unasked, seconds_to_command: delay }, restMinutes) {
  const mistaken = Math.round(wrong * trials);
  return [
    hits > 0 && `It came after about ${delay.toFixed(1)} s.`,
    mistaken > 0 && `Another command came in ${plural(mistaken, "trial")}.`,
    restMinutes > 0 && `${unasked ? plural(unasked, "false command") : "No false commands"} in ${Math.round(60 * restMinutes)} s of rest.`,
  ].filter(Boolean);
}

function commandCard({ name, title, read_from: readFrom }, { verdict, scores }, link) {
  const own = scores.per_command[name];
  const pill = html("span", { class: "pill" });
  setPill(pill, ...GRADES[verdict.commands.find((command) => command.name === name).grade]);
  const retrain = html("button", { "aria-label": `Retrain ${name}` }, "Retrain");
  retrain.onclick = () => link.send("change", { name });
  const hits = Math.round(own.hits * own.trials);
  return html(
    "li",
    { class: "card" },
    html("header", {}, html("h2", {}, name), pill),
    html("p", {}, title, " ", origin(readFrom)),
    html("p", { class: "score" }, html("b", {}, `${hits}`), ` ${hits === 1 ? "hit" : "hits"} in ${own.trials} trials`),
    html("p", { class: "hint" }, otherFigures(own, scores.rest_minutes).join(" ")),
    retrain,
  );
}

export function showVerdict(state, link) {
  const { verdict, commands, model, report, hosted } = state;
  const [tone, word] = GRADES[verdict.grade];
  const [opening, ...figures] = verdict.headline.split(": ");
  const advice = verdict.advice.map((line) => line.replace(TOP_UP, "“Add more trials”")).filter((line) => !hosted || !line.includes("`epoc-bci"));
  setPill(byId("grade"), tone, verdict.simulated ? `${word}, on a simulated wearer` : word);
  setText(byId("headline"), opening);
  setText(byId("subline"), figures.join(": "));
  byId("graded-commands").replaceChildren(...commands.map((command) => commandCard(command, state, link)));
  setList(byId("findings"), verdict.findings);
  setList(byId("advice"), advice);
  byId("advice-card").hidden = !advice.length;
  setText(byId("saved-as"), `Saved as ${model}, with ${report} beside it.`);
}
