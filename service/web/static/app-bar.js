// The bar above every screen of the app, those of the calibration and of the daemon too.

import { unlock } from "./app-key.js";
import { html, setNotice, setPill, setText } from "./dom.js";
import { Link } from "./link.js";

const PAGES = { "/calibrate/": "calibration", "/live/": "use" };
const STATUS = { fit: ["idle", "Checking the fit"], calibration: ["idle", "Calibrating"], starting: ["idle", "Starting"], use: ["good", "Running"] };

if (!PAGES[location.pathname]) await unlock();

export const link = new Link("/socket");

const tabs = Object.fromEntries(
  Object.entries({ headset: "Headset", wearers: "Wearers", calibration: "Calibration", use: "Use", wearer: "Commands", actions: "Actions" }).map(
    ([name, label]) => [name, html("a", {}, label)],
  ),
);
const name = html("bdi");
const status = html("span", { class: "pill", hidden: "" });
const stop = html("button", { hidden: "" }, "Stop");
const notice = html("p", { class: "notice", "data-tone": "bad", role: "alert", hidden: "" });
const brand = html("span", { class: "app-name" }, html("img", { src: "/static/icon.svg", alt: "" }), "epoc-bci");
const places = html("div", { class: "app-tabs" }, ...Object.values(tabs));
const bar = html("nav", { class: "app-bar", "aria-label": "App" }, brand, places, html("div", { class: "app-status" }, name, status, stop), notice);
for (const tab of Object.values(tabs)) tab.hidden = true;
document.body.prepend(bar);

/** Marks the tab of the screen that is open. */
export function markTab(current) {
  for (const [key, tab] of Object.entries(tabs)) tab.ariaCurrent = key === current ? "page" : null;
}

function show({ wearers, wearer, activity }) {
  const chosen = wearers.find(({ id }) => id === wearer);
  const targets = {
    headset: "/#headset",
    wearers: "/#wearers",
    calibration: activity === "calibration" && "/calibrate/",
    use: activity === "use" && "/live/",
    wearer: chosen && `/#wearer/${encodeURIComponent(wearer)}`,
    actions: chosen?.model && "/#actions",
  };
  for (const [key, tab] of Object.entries(tabs)) Object.assign(tab, { hidden: !targets[key], href: targets[key] || "/" });
  setText(name, chosen?.name ?? "");
  setPill(status, ...(STATUS[activity] ?? ["idle", ""]));
  stop.hidden = activity === "none";
  setNotice(notice, "");
}

/** The calibration's page and the daemon's give way when their work is over. */
function leaveIfOver({ activity, wearer }) {
  const needed = PAGES[location.pathname];
  if (!needed || activity === needed) return;
  const next = { use: "/live/", starting: "/#starting", none: wearer && `/#wearer/${encodeURIComponent(wearer)}` };
  location.replace(next[activity] || "/");
}

link.on("app", (state) => {
  show(state);
  leaveIfOver(state);
});
link.on("close", async () => {
  for (const part of [...Object.values(tabs), status, stop]) part.hidden = true;
  if (!PAGES[location.pathname]) return;
  if ((await unlock()) === false) location.replace("/");
  else setNotice(notice, "The app has stopped. Your profile is saved: run epoc-bci app to go on.");
});
stop.onclick = () => link.ask("stop").catch((error) => setNotice(notice, error.message));
markTab(PAGES[location.pathname]);
