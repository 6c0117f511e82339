// One wearer: their commands, and their profile.

import { link } from "./app-bar.js";
import { app, attempt, begin, calibrate, confirmed, mayStop, onFiles, onSubmit, setItems, showNews, upload } from "./app-shell.js";
import { byId, html, plural, setNotice, setText } from "./dom.js";
import { withKey } from "./link.js";

const GRADES = { good: ["good", "Good"], usable: ["good", "Usable"], weak: ["fair", "Weak"], chance: ["bad", "Does not work"] };
const ORIGINS = { brain: "Read from brain rhythms.", muscles: "Read from muscles." };

let wearer;

const find = (id) => app.wearers.find((one) => one.id === id);
const path = (part) => `/wearers/${encodeURIComponent(wearer.id)}/${part}`;

function commandRow({ name, task, read_from, grade }) {
  const retrain = html("button", { "data-place": name }, "Retrain", html("span", { class: "unseen" }, ` ${name}`));
  retrain.onclick = () => attempt(() => calibrate(wearer.id, { retrain: name }));
  const [tone, word] = GRADES[grade] ?? [];
  const words = html("p", {}, html("b", {}, name), html("span", { class: "hint" }, [task, ORIGINS[read_from]].filter(Boolean).join(" ")));
  return html("li", {}, words, word ? html("span", { class: "pill", "data-tone": tone }, word) : "", retrain);
}

function lead({ model, simulated, has_other_model }) {
  const date = model && new Date(1000 * model.made).toLocaleDateString("en-GB", { dateStyle: "long" });
  if (model) return simulated ? `A rehearsal with the simulated wearer, from ${date}.` : `Calibrated on ${date}.`;
  if (!has_other_model) return "Not calibrated yet.";
  return simulated ? "A rehearsal has its own model. The one for the headset stays as it is." : "So far there is only a rehearsal with the simulated wearer.";
}

function show(id) {
  const before = wearer;
  wearer = find(id);
  const { name, model, problem, recordings, folder } = wearer;
  const underWay = id === app.wearer && { use: "Back to use", calibration: "Back to the calibration" }[app.activity];
  setText(byId("wearer-name"), name);
  setText(byId("wearer-lead"), lead(wearer));
  setText(byId("wearer-start"), underWay || (model ? "Start" : "Calibrate"));
  setNotice(byId("model-problem"), problem);
  setItems(byId("commands"), model?.commands ?? [], commandRow);
  setNotice(byId("missing"), model?.missing.length ? `To add or retrain a command, bring in the model's recordings too: ${model.missing.join(", ")}.` : "");
  setText(byId("wearer-folder"), `${plural(recordings, "recording")} in ${folder}`);
  for (const button of document.querySelectorAll("#commands button, #add-command, #top-up")) button.disabled = Boolean(model?.missing.length);
  byId("no-commands").hidden = Boolean(model);
  byId("model-actions").hidden = !model;
  Object.assign(byId("report"), { hidden: !model?.report, href: model?.report ?? "/" });
  byId("export").href = withKey(path("archive"));
  if (before?.id !== id || before.name !== name) byId("other-name").value = name;
}

async function bringIn(files) {
  if (files.filter(({ name }) => name.endsWith(".model")).length > 1) throw new Error("choose one model, with its recordings if you have them.");
  const replacesModel = wearer.id === app.wearer && files.some(({ name }) => name.endsWith(".model"));
  if (replacesModel && !(await mayStop("The model that you chose takes the place of the one in use."))) return;
  const [target, answers] = [path("files"), []];
  for (const file of files) answers.push(await upload(`${target}?name=${encodeURIComponent(file.name)}`, file));
  const model = answers.find((answer) => answer.model);
  if (!model) showNews(`Brought in ${plural(files.length, "file")}.`);
  else showNews(`The model is brought in, for ${model.simulated ? "the simulated wearer, on whom it was trained" : "use with a headset"}. Any earlier one is kept in the folder.`);
}

byId("wearer-start").onclick = () => attempt(() => begin(wearer));
for (const [button, wishes] of Object.entries({ "add-command": { add: true }, "top-up": { top_up: true }, afresh: {} })) {
  byId(button).onclick = () => attempt(() => calibrate(wearer.id, wishes));
}
onSubmit(byId("rename"), async () => {
  await link.ask("rename", { wearer: wearer.id, name: byId("other-name").value });
  showNews("The name is changed.");
});
onFiles(byId("bring-in"), { multiple: "" }, bringIn);
byId("delete").onclick = async () => {
  const { id, name, recordings } = wearer;
  const loss = `This removes the profile, with its models and ${plural(recordings, "recording")}. It cannot be undone, so export it first if you may want it back.`;
  if (!(await confirmed(`Delete ${name}?`, loss, "Delete for good"))) return;
  attempt(async () => {
    await link.ask("delete", { wearer: id });
    showNews(`The profile of ${name} is deleted.`);
  });
};

export const wearerScreen = {
  show,
  instead: (id) => !find(id) && "#wearers",
  // With nobody using the headset, the bar's Commands and Actions become this wearer's.
  enter: () => app.activity === "none" && app.wearer !== wearer.id && link.send("choose", { wearer: wearer.id }),
};
