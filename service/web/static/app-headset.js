// Finding a headset. The search goes on for as long as this screen is open.

import { link } from "./app-bar.js";
import { app, attempt, mayStop, setItems, showNews } from "./app-shell.js";
import { byId, html, plural, setNotice, setText, svg } from "./dom.js";

const LOOK_EVERY_MS = 1000;
const SIMULATOR = { source: "sim", name: "Simulated wearer", detail: "Try everything with no headset" };
const DRAWINGS = { headset: "M5 15v-3a7 7 0 0 1 14 0v3M5 15v3.5M19 15v3.5M9 6l1 5M15 6l-1 5", sim: "M3 12h4l2.5-6 4.5 12 2.5-6h4.5" };

let found = [];
let visit = 0;

function tile({ source, name, detail, chosen }) {
  const drawing = svg("svg", { viewBox: "0 0 24 24" }, svg("path", { d: DRAWINGS[source === "sim" ? "sim" : "headset"] }));
  const button = html(
    "button",
    { class: "tile", "data-place": source },
    html("span", { class: source === "sim" ? "avatar plain" : "avatar", "aria-hidden": "true" }, drawing),
    html("span", {}, html("b", {}, name), " ", html("span", { class: "hint" }, detail)),
    chosen ? html("span", { class: "pill", "data-tone": "good" }, "Chosen") : "",
  );
  button.onclick = () =>
    attempt(async () => {
      if (!chosen && !(await mayStop("They come from the headset that is chosen now."))) return;
      showNews(source === "sim" ? "" : `Connecting to ${name}…`, "idle");
      await link.ask("headset", { source });
      showNews("");
      location.hash = app.afterHeadset;
      app.afterHeadset = "#wearers";
    });
  return html("li", { class: "card" }, button);
}

function show() {
  setItems(byId("found"), [...found, SIMULATOR].map((one) => ({ ...one, chosen: one.source === app.headset?.source })), tile);
}

function showSearch(search) {
  if (!found.length !== !search.found.length) byId("connecting").open = !search.found.length;
  found = search.found;
  setText(byId("looking"), found.length ? `Found ${plural(found.length, "headset")}. Still looking for more.` : "No headset found yet. It appears here as soon as it is connected.");
  setNotice(byId("lsl-problem"), search.lsl);
  setNotice(byId("cortex-problem"), search.cortex);
  setText(byId("to-cortex"), search.has_cortex ? "Check the Cortex set-up" : "Set up Cortex");
  show();
}

async function enter() {
  for (const mine = ++visit; mine === visit; await new Promise((done) => setTimeout(done, LOOK_EVERY_MS))) {
    await link.ask("look").then(showSearch, (error) => setNotice(byId("lsl-problem"), error.message));
  }
}

export const headsetScreen = { show, enter, leave: () => visit++ };
