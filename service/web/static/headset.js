// The state of the headset, as the pills at the top of either page show it.

import { byId, percent, setPill } from "./dom.js";

const STATES = {
  waiting: ["fair", "Waiting for the headset"],
  streaming: ["good", "Receiving EEG"],
  lost: ["bad", "Headset lost"],
  ended: ["idle", "Recording ended"],
  failed: ["bad", "Headset failed"],
};
const LOW_BATTERY = 20;

export function showHeadset({ source, battery }, simulated) {
  const [tone, text] = STATES[source] ?? ["idle", ""];
  setPill(byId("source"), tone, simulated && source === "streaming" ? "Simulated wearer" : text);
  setPill(byId("battery"), battery < LOW_BATTERY ? "fair" : "good", battery == null ? "" : `Battery ${percent(battery / 100)}`);
}
