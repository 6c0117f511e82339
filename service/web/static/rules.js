// The rule editor. service/actions/editor.py holds the rules and runs them; this shows its state and asks for changes.

import { html, setNotice, setPill, setText } from "./dom.js";
import { presetForm, ruleForm } from "./rule-forms.js";
import { actionInWords, readAction } from "./rule-kinds.js";

const NO_ANSWER_MS = 20_000;

function standing(state) {
  if (!state.on) return ["idle", "Off", "The rules do nothing until you switch them on."];
  if (!state.rules.length) return ["idle", "No rules", "There is nothing to run yet."];
  if (!state.live) return ["fair", "Waiting", "The rules will run once the wearer is live. They never run during a calibration."];
  if (state.problem) return ["bad", "Stopped", "Mend the problem below, then switch the rules off and on."];
  if (!state.following) return ["fair", "Connecting", "Waiting for the headset's commands."];
  if (state.paused) return ["fair", "Paused", "The wearer paused the rules. The same command resumes them."];
  return ["good", "Running", "Keys go to the window in front, so switch to the program that should get them."];
}

export function mountRules(element, link) {
  let state = null;
  let shownRules = null;
  let triedFrom = null; // the button to which the focus returns from the test box
  const waiting = new Map();

  function ask(name, details = {}) {
    const ticket = String(Math.random());
    link.send(`rules.${name}`, { ticket, revision: state.revision, ...details });
    return new Promise((resolve) => {
      waiting.set(ticket, resolve);
      setTimeout(() => resolve("epoc-bci did not answer. Is it still running?"), NO_ANSWER_MS);
    }).finally(() => waiting.delete(ticket));
  }

  async function request(name, details, done = "") {
    const error = await ask(name, details);
    setNotice(refused, error);
    setText(changed, error ? "" : done);
    return !error;
  }

  const pill = html("span", { class: "pill" });
  const power = html("input", { type: "checkbox", role: "switch", id: "rules-on", "aria-describedby": "rules-standing" });
  const explanation = html("p", { class: "hint", id: "rules-standing", role: "status" });
  const problem = html("p", { class: "notice", "data-tone": "bad", role: "alert", hidden: "" });
  const refused = html("p", { class: "notice", "data-tone": "bad", role: "alert", hidden: "" });
  const list = html("ul", { class: "rules-list", "aria-labelledby": "rules-title" });
  const empty = html("p", { class: "rules-empty" }, "No rules yet. Use a ready-made set, or add a rule of your own.");
  const trial = html("p", { class: "notice" });
  const testBox = html("input", { type: "text", id: "rules-test", readonly: "" });
  const testField = html("div", { class: "rules-field", hidden: "" }, html("label", { for: testBox.id }, "Or stay here, and see the key arrive"), testBox);
  const lastDone = html("p", { class: "hint" });
  const changed = html("span", { class: "hint", role: "status" });
  const undo = html("button", { type: "button", hidden: "" }, "Undo the last change");
  const title = html("h2", { id: "rules-title", tabindex: "-1" }, "Rules");
  const rowButton = (index, name) => list.children[index]?.querySelector(`[data-does="${name}"]`) ?? title;

  const form = ruleForm(ask, (index, saved) => {
    if (saved) setText(changed, index === null ? `Rule ${state.rules.length} was added.` : `Rule ${index + 1} was changed.`);
    if (index !== null) rowButton(index, "Change").focus();
  });
  const presets = presetForm(ask, () => setText(changed, "The set is now your list of rules."));
  const noCommands = html("p", { class: "card", hidden: "" }, "Rules need commands. Calibrate first, and then come back here.");
  const forms = html("div", { class: "rules-forms" }, presets.node, form.node);
  const card = html(
    "section",
    { class: "card", "aria-labelledby": title.id },
    html("header", {}, title, pill),
    html("div", {}, html("label", { class: "rules-switch" }, power, "Run these rules"), explanation),
    problem,
    list,
    empty,
    html("div", { class: "rules-trial", role: "status" }, trial),
    testField,
    refused,
    lastDone,
    html("div", { class: "actions rules-changed" }, undo, changed),
  );
  const editor = html("div", { class: "rules", hidden: "" }, noCommands, card, forms);
  element.replaceChildren(editor);

  async function tryRule(rule, index, button) {
    if (state.trial.running || !(await request("try", { index }))) return;
    if (state.trial.running && ["key", "hold"].includes(readAction(rule.does)[0])) {
      [testField.hidden, testBox.value, triedFrom] = [false, "", button];
      testBox.focus();
    }
  }

  async function remove(_rule, index) {
    if (await request("remove", { index }, `Rule ${index + 1} was removed.`)) undo.focus();
  }

  function row(rule, index) {
    const words = actionInWords(rule.does);
    const button = (name, handler) => {
      const node = html("button", { type: "button", "data-does": name, "aria-label": `${name} rule ${index + 1}, ${rule.command}: ${words}` }, name);
      node.addEventListener("click", () => handler(rule, index, node));
      return node;
    };
    const buttons = [button("Change", () => form.edit(index, rule)), button("Remove", remove)];
    if (readAction(rule.does)[0] !== "pause") buttons.unshift(button("Try", tryRule));
    const warning = html("p", { class: "notice", "data-tone": "fair" });
    setNotice(warning, rule.problem && `this rule never runs: ${rule.problem}`);
    return html("li", {}, html("b", {}, rule.command), html("span", {}, words), html("div", { class: "actions" }, ...buttons), warning);
  }

  function showTrial({ running, note, failed }) {
    trial.dataset.tone = failed ? "bad" : running ? "idle" : "good";
    setNotice(trial, note && !running && !failed && triedFrom && testBox.value ? `${note} ${testBox.value}` : (note ?? ""));
    if (running || testField.hidden) return;
    if (document.activeElement === testBox) (triedFrom.isConnected ? triedFrom : title).focus();
    testField.hidden = true;
  }

  function show() {
    editor.hidden = false;
    noCommands.hidden = state.commands.length > 0;
    card.hidden = forms.hidden = !state.commands.length;
    const [tone, word, sentence] = standing(state);
    setPill(pill, tone, word);
    setText(explanation, sentence);
    setNotice(problem, state.problem);
    power.checked = state.on;
    // Rows are built again only when they change, so that the focus stays where it is.
    if (shownRules !== JSON.stringify(state.rules)) list.replaceChildren(...state.rules.map(row));
    shownRules = JSON.stringify(state.rules);
    list.hidden = !state.rules.length;
    empty.hidden = !list.hidden;
    undo.hidden = !state.can_undo;
    lastDone.hidden = !state.last_done;
    setText(lastDone, `Last action: ${state.last_done}`);
    if (state.trial.running && testField.hidden) triedFrom = null;
    showTrial(state.trial);
    form.show(state);
    presets.show(state);
  }

  power.addEventListener("change", () => request("switch", { on: power.checked }));
  undo.addEventListener("click", async () => {
    if (await request("undo", {}, "The last change was undone.")) title.focus();
  });
  // A tried key lands here, where it can neither press a button nor reload the page. Tab still leads out.
  testBox.addEventListener("keydown", (event) => {
    if (event.key !== "Tab") event.preventDefault();
    event.stopPropagation();
    testBox.value = `The key ${event.key === " " ? "Space" : event.key} arrived.`;
  });
  link.on("rules", (payload) => {
    if (state && payload.revision !== state.revision) setText(changed, "");
    state = payload;
    show();
    waiting.get(state.answer?.ticket)?.(state.answer.error);
  });
}
