// One class in a form: its name, its task, and where the headset reads it from.

import { html } from "./dom.js";

const ORIGINS = { brain: "Read from brain rhythms", muscles: "Read from muscles" };
const GROUPS = { eyes: "Brain rhythms: strong", gesture: "Muscles of the face", mental: "Brain rhythms: weak on an EPOC", rest: "No command" };
const OWN_TASK = {
  key: "",
  kind: "mental",
  read_from: "brain",
  title: "A mental task of my own",
  instruction: "Anything that you can do in your head the same way each time, without moving.",
  remark: "",
};

export const origin = (readFrom) => html("span", { class: "origin" }, ORIGINS[readFrom] ?? "");

export const commandItem = ({ name, title, read_from: readFrom }) => html("li", {}, html("b", {}, name), `: ${title} `, origin(readFrom));

export class ClassRow {
  input = html("input", { "aria-label": "Class name", placeholder: "Name", spellcheck: "false", autocomplete: "off" });
  select = html("select", { "aria-label": "Task" });
  #tasks;
  #remove;
  #hint = html("p", { class: "hint" });
  #graded = html("input", { type: "checkbox" });
  #grading = html("label", { class: "hint" }, this.#graded, "Grade it from gentle to hard (shown on simulation only)");

  /** Without `onRemove` the row stays. */
  constructor(tasks, { name, task, graded }, onRemove) {
    this.#tasks = [...tasks, OWN_TASK];
    for (const [kind, label] of Object.entries(GROUPS)) {
      const options = this.#tasks.filter((each) => each.kind === kind).map(({ key, title }) => html("option", { value: key }, title));
      if (options.length) this.select.append(html("optgroup", { label }, ...options));
    }
    this.#remove = Object.assign(html("button", { type: "button", class: "quiet" }, "✕"), { onclick: onRemove, hidden: !onRemove });
    this.node = html("div", { class: "class-row", role: "group" }, this.input, this.select, this.#remove, this.#hint, this.#grading);
    [this.input.value, this.select.value, this.#graded.checked] = [name, task, graded];
    this.#followTask(task);
  }

  get task() {
    return this.#tasks.find(({ key }) => key === this.select.value) ?? OWN_TASK;
  }

  get values() {
    return { name: this.input.value.trim(), task: this.task.key, graded: this.#graded.checked && this.task.kind === "gesture" };
  }

  refresh() {
    const { kind, instruction, remark, read_from: readFrom } = this.task;
    const label = origin(kind === "rest" || this.values.name === "rest" ? null : readFrom);
    this.#hint.replaceChildren(label, ` ${instruction} ${remark}`);
    this.#grading.hidden = kind !== "gesture";
    this.node.ariaLabel = this.values.name || "New class";
    this.#remove.ariaLabel = `Remove ${this.values.name || "this class"}`;
  }

  /** A name that the wearer has not chosen follows the task. */
  #followTask(task) {
    this.select.oninput = () => {
      if (!this.input.readOnly && ["", task].includes(this.input.value)) this.input.value = this.select.value;
      task = this.select.value;
    };
  }
}
