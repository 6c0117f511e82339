// Labels from the wearer: a wrong, a correct or a missed command. Also what has been learnt, and undoing it.

import { byId, html, plural, setPill, setText } from "./dom.js";
import { allow, named, onAnswer, onPress, shortcuts } from "./live-parts.js";

const DIGITS = [..."123456789"];

function progress({ labels, recent_labels: recent, recent_accuracy: accuracy }) {
  if (!labels) return "Nothing learnt since the calibration. A warm-up tunes the model to today's signal.";
  const learnt = `Learnt from ${plural(labels, "label")} (corrections and warm-up trials).`;
  if (!recent) return learnt;
  return `${learnt} It had ${Math.round(accuracy * recent)} of the last ${recent} right before it learnt from them.`;
}

function missedButton(link, { name }, index) {
  const key = DIGITS[index];
  const button = html("button", { "aria-label": `You missed ${name}` }, named(name));
  if (key) {
    button.ariaKeyShortcuts = key;
    button.append(html("kbd", { "aria-hidden": "true" }, key));
  }
  onPress(button, () => link.send("missed", { name }));
  return button;
}

export function connectLearning(link) {
  const dialog = byId("forget-dialog");
  let last = null;

  link.on("setup", ({ commands }) => {
    byId("missed").replaceChildren(...commands.map((command, index) => missedButton(link, command, index)));
  });
  link.on("history", ({ entries, last_command: number }) => {
    last = entries.find((entry) => entry.number === number);
    byId("judge-title").replaceChildren("The last command", ...(last ? [": ", named(last.name)] : []));
    for (const id of ["wrong", "right"]) allow(byId(id), last && !last.mark);
  });
  link.on("health", (health) => {
    byId("not-learning").hidden = health.learning;
    byId("learning").hidden = byId("corrections").hidden = !health.learning;
    setPill(byId("learning-state"), ...(health.learning ? ["good", "On"] : ["idle", "Off"]));
    setText(byId("labels"), progress(health));
    setText(byId("forget-words"), `The model goes back to its calibration and loses ${plural(health.labels, "label")}. This cannot be undone.`);
    for (const id of ["undo", "forget"]) allow(byId(id), health.labels > 0);
  });

  const judge = (correct) => () => last && link.send("judge", { command: last.number, name: last.name, correct });
  onPress(byId("wrong"), judge(false));
  onPress(byId("right"), judge(true));
  onPress(byId("undo"), () => link.send("undo", { labels: 1 }));
  onPress(byId("forget"), () => dialog.showModal());
  onPress(byId("keep"), () => dialog.close());
  onPress(byId("forget-all"), () => {
    link.send("undo");
    dialog.close();
  });
  link.on("close", () => dialog.close());

  onAnswer(link, "judge", byId("label-answer"), ({ name, correct }) => `Learnt that ${name} was ${correct ? "correct" : "wrong"}.`);
  onAnswer(link, "missed", byId("label-answer"), ({ name }) => `Learnt that you meant ${name}.`);
  onAnswer(link, "undo", byId("undo-answer"), ({ labels }) => (labels ? "The last label is taken back." : "The model is as it was calibrated."));

  // None of these is a key that a game's rule would press, or each command would label itself.
  shortcuts({
    x: () => byId("wrong"),
    c: () => byId("right"),
    u: () => byId("undo"),
    ...Object.fromEntries(DIGITS.map((key, index) => [key, () => byId("missed").children[index]])),
  });
}
