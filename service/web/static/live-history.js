// The latest commands. A screen reader hears of each start, and of nothing else about them.

import { byId, html } from "./dom.js";
import { announce, named, remembered } from "./live-parts.js";

const MARKS = { right: ["good", "correct"], wrong: ["bad", "wrong"], missed: ["fair", "missed"] };
const clock = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" });

function item({ name, time, seconds, mark }) {
  const [tone, word] = MARKS[mark] ?? [];
  const lasted = mark === "missed" ? "" : seconds == null ? "now" : `${seconds.toFixed(1)} s`;
  return html(
    "li",
    {},
    html("time", {}, clock.format(1000 * time)),
    named(name),
    ...(mark ? [html("span", { class: "pill", "data-tone": tone }, word)] : []),
    html("span", { class: "lasted" }, lasted),
  );
}

export function connectHistory(link) {
  const speak = remembered("speak");
  let newest;
  link.on("open", () => (newest = undefined));
  link.on("history", ({ entries, last_command: last }) => {
    byId("history").replaceChildren(...entries.map(item));
    byId("history-box").hidden = !entries.length;
    byId("no-history").hidden = entries.length > 0;
    const command = entries.find(({ number }) => number === last);
    if (command && newest !== undefined && last !== newest && speak.checked) announce(`Command: ${command.name}`);
    newest = last;
  });
}
