// The page of a running daemon.

import { Arena } from "./arena.js";
import { byId, percent, setNotice, setPill, setText } from "./dom.js";
import { HeadMap } from "./head-map.js";
import { showHeadset } from "./headset.js";
import { Link } from "./link.js";
import { Evidence } from "./live-evidence.js";
import { connectHistory } from "./live-history.js";
import { connectLearning } from "./live-learning.js";
import { announcer, answer, remembered, shortcuts } from "./live-parts.js";
import { connectSensitivity } from "./live-sensitivity.js";
import { Bar } from "./readout.js";
import { Traces } from "./traces.js";
import { connectWarmUp } from "./warm-up.js";

// A blink or a knock is a problem for a second or two. A notice for each would shift the page and interrupt a reader.
const LASTING_PROBLEM_SECONDS = 2.5;

const link = new Link();
const headMap = new HeadMap(byId("head"));
const evidence = new Evidence();
const arena = new Arena(byId("arena"));
const drift = new Bar("Drift");
const [sayPause, saySource, sayBroker] = [announcer(), announcer(), announcer()];
new Traces(byId("traces"), link);
byId("drift").append(drift.node);

let info = {};
let health = {};
let problemSince = null;

const held = () => (health.paused ? "Paused" : health.anchoring ? "Relax…" : health.warm_up ? "Warm-up" : undefined);

function brokerState() {
  if (health.denied?.length) return ["bad", "Broker denies messages"];
  return health.broker_connected ? ["good", "Broker connected"] : ["fair", "No broker"];
}

function showProblem() {
  problemSince = health.problem ? (problemSince ?? health.uptime) : null;
  const lasts = health.source !== "streaming" || health.uptime - problemSince >= LASTING_PROBLEM_SECONDS;
  setNotice(byId("problem"), lasts ? health.problem?.replaceAll("`", "") : "");
}

function showHealth() {
  showHeadset(health, info.simulated);
  setPill(byId("broker"), ...brokerState());
  showProblem();
  headMap.show(health.source === "streaming" ? health.contact : {});
  drift.show(health.drift, health.frozen ? "frozen" : percent(health.drift));
  setText(byId("pause-label"), health.paused ? "Resume" : "Pause");
  byId("paused").hidden = !health.paused;
  setText(byId("rate"), health.rate ? `${health.rate.toFixed(1)} Hz` : "–");
  setText(byId("latency"), health.latency_ms == null ? "–" : `${health.latency_ms.toFixed(1)} ms`);
  setText(byId("dropped"), String(health.dropped));
  sayBroker(byId("broker").textContent);
  saySource(byId("source").textContent);
  sayPause(health.paused ? "Paused" : "Resumed");
}

function showInfo() {
  evidence.setClasses(info.classes);
  arena.setClasses(info.classes);
  const { accuracy, chance } = info.scores;
  const score = accuracy == null ? "" : `, validated at ${percent(accuracy)} where chance is ${percent(chance)}`;
  setText(byId("model"), `Model: ${info.method}${score}${info.simulated ? ". The wearer is simulated" : ""}.`);
}

function showSetup({ commands, broker, topic }) {
  evidence.setCommands(commands);
  byId("addresses").hidden = !broker;
  setText(byId("address"), broker ?? "");
  setText(byId("topic"), topic);
  const words = "Any program that subscribes to this topic hears each command start and end.";
  setText(byId("outlet-words"), broker ? words : "Nowhere: this replay uses no broker.");
}

function request(action, confirmation) {
  link.send(action);
  answer(byId("confirmation"), confirmation);
}

function setConnected(connected) {
  byId("offline").hidden = connected;
  for (const button of document.querySelectorAll(".top button, main button")) button.disabled = !connected;
  if (connected) return;
  evidence.clear("Stopped");
  headMap.show({});
  showHeadset({});
  for (const id of ["broker", "problem", "paused"]) byId(id).hidden = true;
}

link.on("open", () => setConnected(true));
link.on("close", () => setConnected(false));
link.on("setup", showSetup);
link.on("stream", ({ channels }) => {
  headMap.setChannels(channels);
  headMap.show(health.contact ?? {});
});
link.on("info", (payload) => {
  info = payload;
  showInfo();
  if (health.source) showHealth();
});
link.on("health", (payload) => {
  health = payload;
  showHealth();
  if (health.source === "waiting") evidence.clear("No signal");
});
link.on("decision", (decision) => {
  if (byId("dashboard").hidden) return;
  evidence.show(decision, held());
  arena.show(decision);
});

connectHistory(link);
connectLearning(link);
connectSensitivity(link);
connectWarmUp(link);

byId("pause").onclick = () => request(health.paused ? "resume" : "pause", "");
byId("reset").onclick = () => request("reset", "The drift correction starts afresh.");
byId("anchor").onclick = () => request("anchor", "Relax for ten seconds, with your eyes open.");
shortcuts({ p: () => byId("pause") });
const keys = remembered("shortcuts");
const showKeys = () => document.body.classList.toggle("no-shortcuts", !keys.checked);
keys.addEventListener("change", showKeys);
showKeys();
