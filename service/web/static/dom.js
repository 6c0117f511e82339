// Elements are built node by node, never from markup, so that users' names stay text.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Leaves unchanged text alone, so that a screen reader does not announce it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Our messages put a command between backticks. */
export function setList(list, lines) {
  if (list.dataset.lines === lines.join("\n")) return;
  list.dataset.lines = lines.join("\n");
  const parts = (line) => line.split(/`(epoc-bci [^`]*)`/).map((part, index) => (index % 2 ? html("code", {}, part) : part));
  list.replaceChildren(...lines.map((line) => html("li", {}, ...parts(line))));
}

/** A tone is "good", "fair", "bad" or "idle"; the style sheet gives each a symbol as well as a colour. */
export function setPill(node, tone, text) {
  node.dataset.tone = tone;
  node.hidden = !text;
  setText(node, text);
}

export function setNotice(node, text) {
  node.hidden = !text;
  setText(node, text ? text[0].toUpperCase() + text.slice(1) : "");
}

export const percent = (share) => `${Math.round(100 * share)}%`;

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const minutes = (seconds) => (seconds < 50 ? "under a minute" : `about ${plural(Math.round(seconds / 60), "minute")}`);

/** Single-key shortcuts, except while typing or with a modifier held. */
export function onKeys(actions) {
  document.addEventListener("keydown", (event) => {
    if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
    actions[event.key.toLowerCase()]?.(event);
  });
}
