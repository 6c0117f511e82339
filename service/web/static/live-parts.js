// What the parts of the live page share: answers to buttons, shortcuts, and a command's name and origin.

import { byId, html, onKeys, setText } from "./dom.js";

const ANSWER_MS = 10_000;
const timers = new Map();

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}${text.endsWith(".") ? "" : "."}`;

/** Shows the words for a while. Each call makes a new node, so that a screen reader says the same answer again. */
export function answer(node, text, failed = false) {
  node.replaceChildren(...(text ? [html("span", { class: "key", "data-tone": failed ? "bad" : "good" }, text)] : []));
  clearTimeout(timers.get(node));
  timers.set(node, setTimeout(() => node.replaceChildren(), ANSWER_MS));
}

/** `words` takes the request, and says what came of it. */
export function onAnswer(link, action, node, words) {
  link.on("answer", ({ request, problem }) => {
    if (request.action === action) answer(node, problem ? sentence(problem) : words(request), Boolean(problem));
  });
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export function allow(button, allowed) {
  button.ariaDisabled = allowed ? null : "true";
}

export function onPress(button, action) {
  button.onclick = () => button.ariaDisabled || action();
}

/** A checkbox that this browser remembers. */
export function remembered(id) {
  const box = byId(id);
  try {
    box.checked = localStorage.getItem(id) !== "off";
    box.addEventListener("change", () => localStorage.setItem(id, box.checked ? "on" : "off"));
  } catch {
    // A browser that keeps nothing still has the checkbox.
  }
  return box;
}

/** Each key presses the button that its function gives, if that can be seen. */
export function shortcuts(buttons) {
  const press = (find) => () => {
    if (byId("shortcuts").checked && !byId("forget-dialog").open && find()?.offsetParent) find().click();
  };
  onKeys(Object.fromEntries(Object.entries(buttons).map(([key, find]) => [key, press(find)])));
}

export const announce = (text) => byId("announcer").replaceChildren(html("span", {}, text));

/** Announces a state when it changes, but not the first that it is given. */
export function announcer() {
  let last;
  return (text) => {
    if (last !== undefined && text !== last) announce(text);
    last = text;
  };
}

export const named = (name) => html("bdi", {}, name);

export function origin({ kind }) {
  const [from, words] = kind === "gesture" ? ["muscles", "From muscles"] : ["brain", "From brain rhythms"];
  return html("span", { class: "origin", "data-from": from }, words);
}

export function showText(node, text) {
  node.hidden = !text;
  setText(node, text);
}
