// The calibration page. The process says which stage it is in; within a stage, the wearer moves between screens.

import { CommandScreen } from "./command-screen.js";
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
const pauseScreen = new PauseScreen(link, cueScreen.sounds);
const commandScreen = new CommandScreen(link);
const planScreen = new PlanScreen(link, openCommand);
connectFitScreen(link);
connectTryScreen(link);

let stage = null;
let setup = null;
let planning = "plan"; // the screen to come back to from the trials

function open(name) {
  if (!byId(name).hidden) return;
  for (const screen of document.querySelectorAll("main > .screen")) screen.hidden = screen.id !== name;
  for (const step of document.querySelectorAll(".steps li")) {
    step.ariaCurrent = step.dataset.screens.split(" ").includes(name) ? "step" : null;
  }
  document.body.dataset.screen = name;
  byId(name).querySelector(name === "pause" ? "#proceed" : '[tabindex="-1"]').focus();
  if (name === "plan" || name === "command") {
    planning = name;
    (name === "plan" ? planScreen : commandScreen).refresh();
  }
}

function openCommand(command) {
  commandScreen.show(setup, command);
  open("command");
}

function openSetup(before) {
  if (before === "verdict") openCommand(setup.command);
  else if (before === "trials") open(setup.only_top_up ? "plan" : planning);
  else open("fit");
}

function leaveCommand() {
  if (setup.has_verdict) link.send("verdict");
  else open(setup.command && !setup.unfinished ? "fit" : "plan");
}

function showClosed({ command, hosted }) {
  setText(byId("closed-title"), command || command === "" ? "Your model is saved" : "Your trials are saved");
  const next = command ? "This publishes your commands over MQTT:" : "Run the same command again to go on where you stopped.";
  setText(byId("closed-text"), hosted ? "One moment…" : next);
  byId("next-command").hidden = !command;
  setText(byId("next-command"), command ?? "");
}

link.on("state", (state) => {
  const before = stage;
  stage = state.stage;
  document.body.classList.toggle("hosted", state.hosted);
  setNotice(byId("problem"), state.problem);
  if (stage === "setup") planScreen.show((setup = state));
  byId("progress").hidden = stage !== "trials";
  if (stage === "trials") {
    cueScreen.show(state);
    pauseScreen.show(state);
    open(state.running ? "cues" : "pause");
  } else if (stage !== before) {
    cueScreen.forget();
    if (stage === "verdict") showVerdict(state, link);
    if (stage === "closed") showClosed(state);
    if (stage === "setup") openSetup(before);
    else open(stage);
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

for (const [button, screen] of Object.entries({ "plan-back": "fit", "try-next": "try", "try-back": "verdict" })) {
  byId(button).onclick = () => open(screen);
}
for (const [button, action] of Object.entries({ more: "top_up", finish: "quit", use: "quit" })) {
  byId(button).onclick = () => link.send(action);
}
byId("fit-next").onclick = () => (setup?.command && !setup.unfinished ? openCommand(setup.command) : open("plan"));
byId("command-back").onclick = leaveCommand;
byId("add-command").onclick = () => link.send("change", { name: null });
