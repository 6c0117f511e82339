// The editor's two forms: one rule, and the ready-made sets. `ask` sends a request, and resolves to its error or null.

import { html, setNotice, setText } from "./dom.js";
import { KINDS, actionInWords, readAction, writeAction } from "./rule-kinds.js";

const option = (value, text = value) => html("option", { value }, text);
const refusal = () => html("p", { class: "notice", "data-tone": "bad", role: "alert", hidden: "" });

function field(id, label, control, hint) {
  control.id = `rules-${id}`;
  if (hint) control.setAttribute("aria-describedby", `rules-${id}-hint`);
  const hints = hint ? [html("span", { class: "hint", id: `rules-${id}-hint` }, hint)] : [];
  return html("div", { class: "rules-field" }, html("label", { for: control.id }, label), control, ...hints);
}

const textBox = (attributes = {}) =>
  html("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", maxlength: "900", ...attributes });

/** Replacing options that have not changed would close a list that the user has open. */
function setOptions(list, pairs) {
  if (list.dataset.options === JSON.stringify(pairs)) return;
  list.dataset.options = JSON.stringify(pairs);
  const chosen = list.value;
  list.replaceChildren(...pairs.map((pair) => option(...pair)));
  if (pairs.some(([value]) => value === chosen)) list.value = chosen;
}

function onSubmit(form, handler) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handler();
  });
}

/** `finished(index, saved)` is called when an edit ends, and `finished(null, true)` when a rule was added. */
export function ruleForm(ask, finished) {
  const heading = html("h2", { id: "rules-form-title" });
  const command = html("select");
  const kind = html("select", {}, ...Object.entries(KINDS).map(([name, { title }]) => option(name, title)));
  const details = html("div", { class: "rules-fields" });
  const keys = html("datalist", { id: "rules-keys" });
  const problem = refusal();
  const submit = html("button", { class: "primary" });
  const cancel = html("button", { type: "button" }, "Cancel");
  const node = html(
    "form",
    { class: "card", "aria-labelledby": heading.id },
    heading,
    html("div", { class: "rules-fields" }, field("command", "Command", command), field("kind", "Action", kind)),
    details,
    keys,
    problem,
    html("div", { class: "actions" }, submit, cancel),
  );
  let editing = null;
  let revision = null;

  function showFields(values = []) {
    const controls = KINDS[kind.value].fields.map(({ label, hint, start, choices, suggests }, index) => {
      const control = choices ? html("select", {}, ...choices.map((choice) => option(choice))) : textBox(suggests && { list: keys.id });
      control.value = values[index] ?? start ?? choices?.[0] ?? "";
      return field(`detail-${index}`, label, control, hint);
    });
    details.replaceChildren(...controls);
    details.hidden = !controls.length;
    setNotice(problem, "");
  }

  function begin(index, rule) {
    editing = index;
    setText(heading, rule ? "Change the rule" : "Add a rule");
    setText(submit, rule ? "Save the rule" : "Add the rule");
    cancel.hidden = !rule;
    const [name, values] = rule ? readAction(rule.does) : [kind.value, []];
    kind.value = name;
    showFields(values);
    if (!rule) return;
    command.value = rule.command;
    if (!command.value) command.selectedIndex = 0;
    command.focus();
  }

  function stopEditing() {
    const index = editing;
    begin(null);
    finished(index, false);
  }

  kind.addEventListener("change", () => showFields());
  cancel.addEventListener("click", stopEditing);
  onSubmit(node, async () => {
    const index = editing;
    const values = [...details.querySelectorAll("input, select")].map((control) => control.value.trim());
    setNotice(problem, "");
    const error = await ask("put", { index, command: command.value, does: writeAction(kind.value, values) });
    setNotice(problem, error);
    if (!error) finished(index, true);
  });
  begin(null);

  return {
    node,
    edit: begin,
    show(state) {
      setOptions(command, state.commands.map((name) => [name]));
      setOptions(keys, state.keys.map((name) => [name]));
      // The rule that was being changed has been saved, or may now stand elsewhere.
      if (state.revision !== revision && editing !== null) begin(null);
      revision = state.revision;
    },
  };
}

export function presetForm(ask, finished) {
  const choice = html("select");
  const about = html("p", { class: "hint", id: "rules-preset-about" });
  const preview = html("ul", { "aria-label": "The rules of this set" });
  const lamp = textBox({ value: "lamp" });
  const lampField = field("lamp", "The lamp's name", lamp, "Its friendly name in zigbee2mqtt.");
  const problem = refusal();
  const submit = html("button");
  const node = html(
    "form",
    { class: "card", "aria-labelledby": "rules-preset-title" },
    html("h2", { id: "rules-preset-title" }, "Ready-made sets"),
    html("div", { class: "rules-fields" }, field("preset", "Set", choice), lampField),
    about,
    preview,
    problem,
    html("div", { class: "actions" }, submit),
  );
  choice.setAttribute("aria-describedby", about.id);
  let presets = [];

  function describe() {
    const preset = presets.find(({ name }) => name === choice.value);
    setText(about, preset.about);
    lampField.hidden = !preset.needs_lamp;
    const words = (does) => actionInWords(does.replace("/LAMP/", () => `/${lamp.value.trim()}/`));
    preview.replaceChildren(...preset.rules.map(({ command, does }) => html("li", {}, html("b", {}, command), `: ${words(does)}`)));
  }

  node.addEventListener("input", () => {
    setNotice(problem, "");
    describe();
  });
  onSubmit(node, async () => {
    const error = await ask("preset", { preset: choice.value, lamp: lamp.value });
    setNotice(problem, error);
    if (!error) finished();
  });

  return {
    node,
    show(state) {
      setText(submit, state.rules.length ? "Replace my rules with this set" : "Use this set");
      if (JSON.stringify(presets) === JSON.stringify(state.presets)) return;
      presets = state.presets;
      setOptions(choice, presets.map(({ name, title }) => [name, title]));
      describe();
    },
  };
}
