// Classes, tasks and length of a new calibration, and the offers to resume or top up. The process checks the plan.

import { byId, html, minutes, plural, setNotice, setText } from "./dom.js";

export class PlanScreen {
  #link;
  #form = byId("plan-form");
  #rows = byId("classes");
  #setup = null;
  #trialsChosen = false;

  constructor(link) {
    this.#link = link;
    link.on("state", (state) => state.stage === "setup" && this.#show(state));
    link.on("preview", (preview) => this.#showPreview(preview));
    this.#form.oninput = ({ target }) => {
      this.#trialsChosen ||= target.id === "trials";
      this.#changed();
    };
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      link.send("start", this.#plan());
    };
    byId("add-class").onclick = () => {
      this.#addRow("", "").querySelector("input").focus();
      this.#changed();
    };
    byId("resume").onclick = () => link.send("resume");
    byId("top-up").onclick = () => link.send("top_up");
  }

  #show(setup) {
    const first = !this.#setup;
    this.#setup = setup;
    this.#showOffers(setup);
    if (first) {
      const { classes, tasks, trials, seconds, grading } = setup.plan;
      classes.forEach((name, index) => this.#addRow(name, tasks[index]));
      this.#trialsChosen = setup.trials_chosen;
      byId("trials").value = trials;
      byId("seconds").value = seconds;
      this.#form.elements.grading.value = grading;
    }
    this.#changed();
  }

  #showOffers({ unfinished, top_up: topUp, only_top_up: onlyTopUp }) {
    this.#form.hidden = onlyTopUp;
    byId("top-up").classList.toggle("primary", onlyTopUp && !unfinished);
    byId("resume-offer").hidden = !unfinished;
    byId("top-up-offer").hidden = !topUp;
    setText(byId("start"), unfinished || topUp ? "Start afresh" : "Start");
    byId("start").classList.toggle("primary", !unfinished);
    if (unfinished) {
      setText(byId("resume-text"), `${unfinished.saved} of ${unfinished.total} trials are saved: ${unfinished.classes.join(", ")}.`);
    }
    if (topUp) {
      const trials = `${topUp.total} more trials of ${topUp.classes.join(", ")}`;
      setText(byId("top-up-text"), `Add ${trials} to ${topUp.model}, in ${minutes(topUp.seconds)}. A copy of the present model is kept.`);
    }
  }

  #addRow(name, task) {
    const input = html("input", { "aria-label": "Class name", placeholder: "Name", spellcheck: "false", autocomplete: "off" });
    const options = this.#setup.tasks.map(({ key, title }) => html("option", { value: key }, title));
    const select = html("select", { "aria-label": "Task" }, html("option", { value: "" }, "A task of my own"), ...options);
    const remove = html("button", { type: "button", class: "quiet" }, "✕");
    const row = html("div", { class: "class-row" }, input, select, remove, html("p", { class: "hint" }));
    [input.value, select.value] = [name, task];
    remove.onclick = () => {
      row.remove();
      this.#changed();
      byId("add-class").focus();
    };
    return this.#rows.appendChild(row);
  }

  #plan() {
    const values = (selector) => [...this.#rows.querySelectorAll(selector)].map((field) => field.value.trim());
    return {
      classes: values("input"),
      tasks: values("select"),
      trials: this.#trialsChosen ? Math.round(Number(byId("trials").value)) : null,
      seconds: Number(byId("seconds").value),
      grading: this.#form.elements.grading.value,
    };
  }

  #changed() {
    for (const [input, select, remove, hint] of [...this.#rows.children].map((row) => row.children)) {
      const task = this.#setup.tasks.find(({ key }) => key === select.value);
      setText(hint, task ? `${task.instruction} ${task.remark}` : "Anything that you can do the same way each time, without moving.");
      remove.ariaLabel = `Remove ${input.value || "this class"}`;
    }
    this.#link.send("preview", this.#plan());
  }

  #showPreview({ problem, trials, total, runs, seconds }) {
    setNotice(byId("plan-problem"), problem);
    byId("start").disabled = Boolean(problem);
    setText(byId("estimate"), problem ? "" : `${total} trials in ${plural(runs, "run")}, ${minutes(seconds)}`);
    if (!problem && !this.#trialsChosen) byId("trials").value = trials;
  }
}
