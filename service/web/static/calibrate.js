// The calibration page. The process says which stage it is in; within a stage, the wearer moves between screens.

import { CueScreen } from "./cue-screen.js";
import { byId, setNotice, setText } from "./dom.js";
import { connectFitScreen } from "./fit-screen.js";
import { Link } from "./link.js";
import { PauseScreen } from "./pause-screen.js";
import { PlanScreen } from "./plan-screen.js";
import { connectTryScreen } from "./try-screen.js";
import { showVerdict } from "./verdict-screen.js";

const link = new Link();
const cueScreen = new CueScreen(link);
const pauseScreen = new PauseScreen(link);
new PlanScreen(link);
connectFitScreen(link);
connectTryScreen(link);

let stage = null;

function open(name) {
  if (!byId(name).hidden) return;
  for (const screen of document.querySelectorAll("main > .screen")) screen.hidden = screen.id !== name;
  for (const step of document.querySelectorAll(".steps li")) {
    step.ariaCurrent = step.dataset.screens.split(" ").includes(name) ? "step" : null;
  }
  document.body.dataset.screen = name;
  byId(name).querySelector(name === "pause" ? "#proceed" : '[tabindex="-1"]').focus();
}

function showClosed({ command }) {
  setText(byId("closed-title"), command ? "Your model is saved" : "Your trials are saved");
  setText(byId("closed-text"), command ? "This publishes your commands over MQTT:" : "Run the same command again to go on where you stopped.");
  byId("next-command").hidden = !command;
  setText(byId("next-command"), command ?? "");
}

link.on("state", (state) => {
  const before = stage;
  stage = state.stage;
  setNotice(byId("problem"), state.problem);
  byId("progress").hidden = stage !== "trials";
  if (stage === "trials") {
    cueScreen.show(state);
    pauseScreen.show(state);
    open(state.running ? "cues" : "pause");
  } else if (stage !== before) {
    cueScreen.forget();
    if (stage === "verdict") showVerdict(state);
    if (stage === "closed") showClosed(state);
    open(stage !== "setup" ? stage : before === "trials" ? "plan" : "fit");
  }
});
link.on("refusal", ({ problem }) => setNotice(byId("problem"), problem));
link.on("open", () => {
  byId("offline").hidden = true;
  link.syncClock();
});
link.on("close", () => {
  byId("offline").hidden = stage === "closed";
  cueScreen.forget();
});

for (const [button, screen] of Object.entries({ "fit-next": "plan", "plan-back": "fit", "try-next": "try", "try-back": "verdict" })) {
  byId(button).onclick = () => open(screen);
}
for (const [button, action] of Object.entries({ more: "top_up", finish: "quit" })) {
  byId(button).onclick = () => link.send(action);
}
