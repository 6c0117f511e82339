// The plans on offer, the classes and length of the chosen one, and the ways to build on a model. The process checks the plan.

import { ClassRow } from "./class-row.js";
import { byId, html, minutes, plural, setNotice, setText } from "./dom.js";

function proposalChoice({ key, title, summary, expect, seconds }) {
  const names = { "aria-labelledby": `${key}-title`, "aria-describedby": `${key}-what ${key}-expect ${key}-length` };
  const lines = [
    html("b", { id: `${key}-title` }, title),
    html("span", { id: `${key}-what`, class: "what" }, summary),
    html("span", { id: `${key}-expect` }, expect),
    html("span", { id: `${key}-length`, class: "length" }, minutes(seconds)),
  ];
  return html("label", { class: "choice" }, html("input", { type: "radio", name: "proposal", value: key, ...names }), html("span", {}, ...lines));
}

const button = (text, onclick) => Object.assign(html("button", {}, text), { onclick });

export class PlanScreen {
  #link;
  #openCommand;
  #form = byId("plan-form");
  #rows = [];
  #setup = null;
  #trialsChosen = false;

  constructor(link, openCommand) {
    this.#link = link;
    this.#openCommand = openCommand;
    link.on("preview", (preview) => byId("plan").hidden || this.#showPreview(preview));
    this.#form.oninput = ({ target }) => {
      this.#trialsChosen ||= target.id === "trials";
      if (target.name === "proposal") this.#fill(this.#setup.proposals.find(({ key }) => key === target.value).plan, false);
      this.refresh();
    };
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      link.send("start", this.#plan());
    };
    byId("add-class").onclick = () => {
      this.#addRow({ name: "", task: "", graded: false }).input.focus();
      this.refresh();
    };
    byId("resume").onclick = () => link.send("resume");
  }

  show(setup) {
    const first = !this.#setup;
    this.#setup = setup;
    this.#showOffers(setup);
    if (!first) return;
    byId("proposals").append(...setup.proposals.map(proposalChoice));
    this.#form.elements.proposal.value = setup.proposals.find(({ plan }) => `${plan.tasks}` === `${setup.plan.tasks}`)?.key ?? "";
    this.#fill(setup.plan, setup.trials_chosen);
  }

  refresh() {
    for (const row of this.#rows) row.refresh();
    byId("gradings").hidden = !this.#rows.some(({ task, values }) => task.kind === "mental" && values.name !== "rest");
    this.#link.send("preview", this.#plan());
  }

  #fill({ classes, tasks, trials, seconds, grading, graded }, trialsChosen) {
    this.#rows = [];
    byId("classes").replaceChildren();
    classes.forEach((name, index) => this.#addRow({ name, task: tasks[index], graded: graded.includes(name) }));
    this.#trialsChosen = trialsChosen;
    byId("trials").value = trials;
    byId("seconds").value = seconds;
    this.#form.elements.grading.value = grading;
  }

  #showOffers({ unfinished, top_up: topUp, only_top_up: onlyTopUp, hosted }) {
    this.#form.hidden = onlyTopUp;
    byId("resume-offer").hidden = !unfinished;
    byId("top-up-offer").hidden = !topUp;
    setText(byId("start"), unfinished || topUp ? "Start afresh" : "Start");
    byId("start").classList.toggle("primary", !unfinished);
    if (unfinished) {
      setText(byId("resume-text"), `${unfinished.saved} of ${unfinished.total} trials are saved: ${unfinished.classes.join(", ")}.`);
    }
    if (!topUp) return;
    const trials = `${topUp.total} trials of ${topUp.classes.join(", ")}${hosted ? "" : ` to ${topUp.model}`}`;
    setText(byId("top-up-text"), `A top-up adds ${trials}, in ${minutes(topUp.seconds)}. A copy of the present model is kept.`);
    const all = button("Top up", () => this.#link.send("top_up"));
    all.classList.toggle("primary", onlyTopUp && !unfinished);
    byId("model-actions").replaceChildren(
      all,
      ...topUp.commands.map((command) => button(`Retrain ${command.name}`, () => this.#openCommand({ ...command, is_new: false }))),
      button("Add a command", () => this.#openCommand({ name: "", is_new: true })),
    );
  }

  #addRow(values) {
    const row = new ClassRow(this.#setup.tasks, values, () => {
      row.node.remove();
      this.#rows = this.#rows.filter((other) => other !== row);
      this.refresh();
      byId("add-class").focus();
    });
    this.#rows.push(row);
    byId("classes").append(row.node);
    return row;
  }

  #plan() {
    const rows = this.#rows.map(({ values }) => values);
    return {
      classes: rows.map(({ name }) => name),
      tasks: rows.map(({ task }) => task),
      graded: rows.filter(({ graded }) => graded).map(({ name }) => name),
      trials: this.#trialsChosen ? Math.round(Number(byId("trials").value)) : null,
      seconds: Number(byId("seconds").value),
      grading: this.#form.elements.grading.value,
    };
  }

  #showPreview({ problem, hint, trials, total, runs, seconds }) {
    setNotice(byId("plan-problem"), problem ?? hint);
    byId("start").disabled = Boolean(problem);
    setText(byId("estimate"), problem ? "" : `${total} trials in ${plural(runs, "run")}, ${minutes(seconds)}`);
    if (!problem && !this.#trialsChosen) byId("trials").value = trials;
  }
}
