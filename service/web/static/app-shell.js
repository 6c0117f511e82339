// What the app's screens share: its state, messages, questions, and the ways into calibration and use.

import { link } from "./app-bar.js";
import { byId, html, setNotice, setText } from "./dom.js";
import { withKey } from "./link.js";

/** The newest state from the process, and `afterHeadset`: the address to return to once one is chosen. */
export const app = { wearers: [], afterHeadset: "#wearers" };

let isBusy = false;

export const wearerAddress = (id) => (id ? `#wearer/${encodeURIComponent(id)}` : "#wearers");

export function showProblem(text) {
  setNotice(byId("problem"), text);
  if (text) byId("problem").scrollIntoView({ block: "nearest" });
}

export function showNews(text, tone = "good") {
  setNotice(byId("news"), text);
  byId("news").dataset.tone = tone;
  if (text) byId("news").scrollIntoView({ block: "nearest" });
}

export function clearMessages() {
  showProblem("");
  showNews("");
}

/** Does what the user asked for, one thing at a time, and shows why if it fails. */
export async function attempt(work) {
  if (isBusy) return;
  clearMessages();
  document.body.classList.toggle("busy", (isBusy = true));
  try {
    await work();
  } catch (error) {
    showNews("");
    showProblem(error.message);
  } finally {
    document.body.classList.toggle("busy", (isBusy = false));
  }
}

export function onSubmit(form, work) {
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(work);
  };
}

export function confirmed(title, text, yes) {
  const dialog = byId("confirm");
  for (const [part, words] of Object.entries({ title, text, yes })) setText(byId(`confirm-${part}`), words);
  for (const answer of ["yes", "no"]) byId(`confirm-${answer}`).onclick = () => dialog.close(answer);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** The button lets the user pick files, which go to `work`. */
export function onFiles(button, attributes, work) {
  const input = html("input", { type: "file", hidden: "", ...attributes });
  button.after(input);
  button.onclick = () => input.click();
  input.onchange = () => {
    const files = [...input.files];
    input.value = "";
    if (files.length) attempt(() => work(files));
  };
}

export async function upload(path, file) {
  showNews(`Reading ${file.name}…`, "idle");
  const response = await fetch(withKey(path), { method: "POST", body: file }).catch(() => {
    throw new Error(`The file ${file.name} could not be read, or the app has stopped.`);
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Rebuilds a list only when its items have changed, and keeps the keyboard's place in it. */
export function setItems(list, items, build) {
  const text = JSON.stringify(items);
  if (list.shownItems === text) return;
  list.shownItems = text;
  const place = list.contains(document.activeElement) && document.activeElement.dataset.place;
  list.replaceChildren(...items.map(build));
  list.hidden = !items.length;
  [...list.querySelectorAll("[data-place]")].find((node) => node.dataset.place === place)?.focus();
}

function hasHeadset() {
  if (app.headset) return true;
  app.afterHeadset = location.hash;
  location.hash = "headset";
  showNews("Choose a headset first.", "idle");
  return false;
}

/** Asks before anything ends the commands of whoever is live. */
export async function mayStop(reason) {
  if (app.activity !== "use") return true;
  const { name } = app.wearers.find(({ id }) => id === app.wearer);
  return confirmed(`Stop the commands of ${name}?`, reason, "Stop them");
}

const TAKING_OVER = "The headset serves one wearer at a time.";

/** `wishes` may have `retrain` (a command's name), `add` or `top_up`. */
export async function calibrate(wearer, wishes = {}) {
  if (!hasHeadset() || !(await mayStop(wearer === app.wearer ? "Commands and actions are off while you calibrate." : TAKING_OVER))) return;
  await link.ask("calibrate", { wearer, ...wishes });
  if (app.activity !== "calibration") throw new Error(app.problem ?? "the calibration could not start.");
  location.assign("/calibrate/");
}

/** Goes on with what this wearer is doing, or starts what comes first for them. */
export async function begin({ id, model }) {
  const underWay = app.wearer === id && { use: "/live/", calibration: "/calibrate/", starting: "#starting" }[app.activity];
  if (underWay) return location.assign(underWay);
  if (!model) return calibrate(id);
  if (!hasHeadset() || !(await mayStop(TAKING_OVER))) return;
  await link.ask("fit", { wearer: id });
  if (app.activity !== "fit") throw new Error(app.problem ?? "the headset could not be opened.");
  location.hash = "fit";
}
