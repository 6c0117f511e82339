// The app's own screens. The address says which one is open, and the process says what there is to show.

import { link, markTab } from "./app-bar.js";
import { cortexScreen } from "./app-cortex.js";
import { fitScreen } from "./app-fit.js";
import { headsetScreen } from "./app-headset.js";
import { unlock } from "./app-key.js";
import { app, attempt, clearMessages, confirmed, showProblem, wearerAddress } from "./app-shell.js";
import { wearerScreen } from "./app-wearer.js";
import { wearersScreen } from "./app-wearers.js";
import { byId } from "./dom.js";
import { mountRules } from "./rules.js";

// A screen may have `enter`, `leave` and `show`; `instead` gives another address when there is nothing to show.
const SCREENS = {
  headset: headsetScreen,
  cortex: cortexScreen,
  wearers: wearersScreen,
  wearer: wearerScreen,
  fit: fitScreen,
  actions: { instead: () => !app.wearers.find(({ id }) => id === app.wearer)?.model && "#wearers" },
  starting: {
    instead: (next) => app.activity !== "starting" && (app.activity === "use" ? `/live/${next && `#${next}`}` : wearerAddress(app.wearer)),
  },
};

let opened = null;
let isConnected = false;
let shownProblem = null;

function open(name, detail = "") {
  const isNew = opened !== `${name}/${detail}`;
  if (isNew) SCREENS[opened?.split("/")[0]]?.leave?.();
  SCREENS[name]?.show?.(detail);
  markTab(name === "cortex" ? "headset" : name === "wearer" && detail !== app.wearer ? "wearers" : name);
  if (!isNew) return;
  opened = `${name}/${detail}`;
  for (const screen of document.querySelectorAll("main > .screen")) screen.hidden = screen.id !== name;
  byId("app-foot").hidden = !SCREENS[name];
  const heading = byId(name).querySelector("h1");
  document.title = `${heading.textContent} · epoc-bci`;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
  SCREENS[name]?.enter?.();
}

function home() {
  return { use: "/live/", calibration: "/calibrate/", starting: "#starting" }[app.activity] ?? (app.headset ? "#wearers" : "#headset");
}

function route() {
  if (!isConnected) return;
  const [name, encoded = ""] = location.hash.slice(1).split("/");
  const detail = new URLSearchParams(`detail=${encoded}`).get("detail");
  const instead = Object.hasOwn(SCREENS, name) ? SCREENS[name].instead?.(detail) : home();
  if (instead) location.replace(instead);
  else open(name, detail);
}

link.on("app", (state) => {
  Object.assign(app, state);
  isConnected = true;
  route();
  if (state.problem !== shownProblem) showProblem((shownProblem = state.problem));
});
link.on("close", async () => {
  isConnected = false;
  const accepted = await unlock();
  if (isConnected || accepted) return;
  clearMessages();
  open(accepted === false ? "locked" : "stopped");
});
addEventListener("hashchange", async () => {
  if (location.hash.startsWith("#key=")) await unlock();
  route();
});
addEventListener("click", ({ target }) => target.closest("a[href*='#']") && clearMessages());

byId("quit").onclick = async () => {
  if (await confirmed("Quit the app?", "Commands and their actions stop. Your profiles are saved.", "Quit")) attempt(() => link.ask("quit"));
};
mountRules(byId("rule-editor"), link);
