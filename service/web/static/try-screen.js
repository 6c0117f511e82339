// The new model at work on the live signal.

import { Arena } from "./arena.js";
import { commandItem } from "./class-row.js";
import { byId, html, plural, setText } from "./dom.js";
import { Readout } from "./readout.js";

function intentButton(link, name) {
  const button = html("button", { "aria-pressed": name === "rest" }, name);
  button.onclick = () => {
    link.send("intend", { name });
    for (const other of byId("intents").children) other.ariaPressed = other === button;
  };
  return button;
}

export function connectTryScreen(link) {
  let rings = 0;
  const readout = new Readout(byId("readout"));
  const arena = new Arena(byId("arena"), () => setText(byId("rings"), `${plural(++rings, "ring")} reached`));
  link.on("state", ({ stage, classes, commands, simulated }) => {
    if (stage !== "verdict") return;
    readout.setClasses(classes);
    arena.setClasses(classes);
    byId("try-commands").replaceChildren(...commands.map(commandItem));
    byId("puppet").hidden = !simulated;
    byId("intents").replaceChildren(...classes.map((name) => intentButton(link, name)));
  });
  link.on("decision", (decision) => {
    if (byId("try").hidden) return;
    readout.show(decision);
    arena.show(decision);
  });
  link.on("fit", ({ source }) => source !== "streaming" && readout.clear("No signal"));
}
