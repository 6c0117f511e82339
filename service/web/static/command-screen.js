// Adding one command to a model, or retraining one. The process checks the form.

import { ClassRow, commandItem } from "./class-row.js";
import { byId, minutes, setNotice, setText } from "./dom.js";

export class CommandScreen {
  #link;
  #row = null;
  #isNew = false;

  constructor(link) {
    this.#link = link;
    link.on("preview", (preview) => byId("command").hidden || this.#showPreview(preview));
    byId("command-form").oninput = () => this.refresh();
    byId("command-form").onsubmit = (event) => {
      event.preventDefault();
      link.send("start", this.#form());
    };
  }

  show({ tasks, top_up: { commands } }, command) {
    const kept = commands.filter(({ name }) => command.is_new || name !== command.name);
    const unused = tasks.find(({ key }) => !commands.some(({ name, task }) => key === task || key === name));
    const start = command.name ? command : { name: unused.key, task: unused.key, graded: false };
    this.#isNew = command.is_new;
    this.#row = new ClassRow(tasks.filter(({ kind }) => kind !== "rest"), start);
    this.#row.input.readOnly = !command.is_new;
    byId("command-row").replaceChildren(this.#row.node);
    byId("kept").replaceChildren(...kept.map(commandItem));
    byId("kept-card").hidden = !kept.length;
    setText(byId("command-title"), command.is_new ? "Add a command" : `Retrain ${command.name}`);
    const text = command.is_new ? "Only the new command is recorded, with some rest." : "New trials replace its old ones. Keep its task, or choose one that serves you better.";
    setText(byId("command-text"), `${text} Your other commands keep their trials.`);
  }

  refresh() {
    this.#row.refresh();
    this.#link.send("preview", this.#form());
  }

  #form() {
    return { command: { ...this.#row.values, is_new: this.#isNew } };
  }

  #showPreview({ problem, hint, total, seconds }) {
    setNotice(byId("command-problem"), problem ?? hint);
    byId("command-start").disabled = Boolean(problem);
    setText(byId("command-estimate"), problem ? "" : `${total} trials, ${minutes(seconds)}`);
  }
}
