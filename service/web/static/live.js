// The page of a running daemon.

import { Arena } from "./arena.js";
import { byId, onKeys, percent, setNotice, setPill, setText } from "./dom.js";
import { HeadMap } from "./head-map.js";
import { showHeadset } from "./headset.js";
import { Link } from "./link.js";
import { Bar, Readout } from "./readout.js";
import { Traces } from "./traces.js";

const CONFIRMATION_MS = 10_000;

const link = new Link();
const headMap = new HeadMap(byId("head"));
const readout = new Readout(byId("readout"));
const arena = new Arena(byId("arena"));
const drift = new Bar("Drift");
new Traces(byId("traces"), link);
byId("drift").append(drift.node);

let info = {};
let health = {};
let confirmationTimer;

const held = () => (health.paused ? "Paused" : health.anchoring ? "Relax…" : undefined);

function brokerState() {
  if (health.denied?.length) return ["bad", "Broker denies messages"];
  return health.broker_connected ? ["good", "Broker connected"] : ["fair", "No broker"];
}

function showHealth() {
  showHeadset(health, info.simulated);
  setPill(byId("broker"), ...brokerState());
  setNotice(byId("problem"), health.problem);
  headMap.show(health.source === "streaming" ? health.contact : {});
  drift.show(health.drift, health.frozen ? "frozen" : percent(health.drift));
  setText(byId("pause-label"), health.paused ? "Resume" : "Pause");
  setText(byId("rate"), health.rate ? `${health.rate.toFixed(1)} Hz` : "–");
  setText(byId("latency"), health.latency_ms == null ? "–" : `${health.latency_ms.toFixed(1)} ms`);
  setText(byId("dropped"), String(health.dropped));
}

function showInfo() {
  readout.setClasses(info.classes);
  arena.setClasses(info.classes);
  const { accuracy, chance } = info.scores;
  const score = accuracy == null ? "" : `, validated at ${percent(accuracy)} where chance is ${percent(chance)}`;
  setText(byId("model"), `Model: ${info.method}${score}${info.simulated ? ". The wearer is simulated" : ""}.`);
}

function request(action, confirmation) {
  link.send(action);
  setText(byId("confirmation"), confirmation);
  clearTimeout(confirmationTimer);
  confirmationTimer = setTimeout(() => setText(byId("confirmation"), ""), CONFIRMATION_MS);
}

function setConnected(connected) {
  byId("offline").hidden = connected;
  for (const button of document.querySelectorAll("button")) button.disabled = !connected;
  if (connected) return;
  readout.clear("Stopped");
  headMap.show({});
  showHeadset({});
  byId("broker").hidden = true;
}

link.on("open", () => setConnected(true));
link.on("close", () => setConnected(false));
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
});
link.on("decision", (decision) => {
  readout.show(decision, held());
  arena.show(decision);
});

byId("pause").onclick = () => request(health.paused ? "resume" : "pause", "");
byId("reset").onclick = () => request("reset", "The drift correction starts afresh.");
byId("anchor").onclick = () => request("anchor", "Relax for ten seconds, with your eyes open.");
onKeys({ p: () => byId("pause").click() });
