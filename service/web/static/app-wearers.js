// The list of wearers.

import { link } from "./app-bar.js";
import { app, attempt, begin, onFiles, onSubmit, setItems, showNews, upload, wearerAddress } from "./app-shell.js";
import { byId, html, setText } from "./dom.js";

const initial = (name) => String.fromCodePoint(name.codePointAt(0)).toUpperCase();

function tile(wearer) {
  const { id, name, model, problem, running } = wearer;
  const commands = model?.commands.map((command) => command.name).join(", ");
  const button = html(
    "button",
    { class: "tile", "data-place": id },
    html("span", { class: "avatar", "aria-hidden": "true" }, initial(name)),
    html("span", {}, html("b", {}, html("bdi", {}, name)), " ", html("span", { class: "hint" }, commands ?? (problem ? "The model is damaged" : "No commands yet"))),
    running ? html("span", { class: "pill", "data-tone": "good" }, "Running") : "",
  );
  button.onclick = () => (problem ? location.assign(wearerAddress(id)) : attempt(() => begin(wearer)));
  const manage = html("a", { href: wearerAddress(id), "data-place": `${id}/manage` }, "Commands and profile", html("span", { class: "unseen" }, ` of ${name}`));
  return html("li", { class: "card" }, button, manage);
}

function show() {
  const wearers = app.wearers.map((wearer) => ({ ...wearer, running: wearer.id === app.wearer && app.activity === "use" }));
  setItems(byId("wearer-list"), wearers, tile);
  const lead = wearers.length ? "Pick your name to begin." : "Everyone's signal is different, so each wearer has a profile.";
  const headset = app.headset?.simulated ? " This is a rehearsal with the simulated wearer." : app.headset ? ` The headset is ${app.headset.name}.` : "";
  setText(byId("wearers-lead"), lead + headset);
}

onSubmit(byId("add-wearer"), async () => {
  const { wearer } = await link.ask("add", { name: byId("new-name").value });
  byId("add-wearer").reset();
  await begin({ id: wearer });
});
onFiles(byId("import"), { accept: ".zip" }, async ([file]) => {
  const { name } = await upload("/wearers", file);
  showNews(`The profile of ${name} is imported. Any actions in it stay off until you switch them on.`);
});

export const wearersScreen = { show, enter: () => app.wearers.length || byId("new-name").focus() };
