// How a warm-up went, in words that claim no more than a few trials can show.

import { byId, html, plural, setText } from "./dom.js";
import { showText } from "./live-parts.js";
import { tokens } from "./warm-up-game.js";

const ENOUGH = 0.75; // a share of hits above which there is nothing to advise

/** Rest is counted apart, or a model that never commands would seem to score. */
function count(trials) {
  const cued = trials.filter(({ name }) => name !== "rest");
  const hits = cued.filter(({ outcome }) => outcome === "hit").length;
  return { hits, of: cued.length, wrong: trials.filter(({ outcome }) => outcome === "wrong").length };
}

export function summary({ phase, rounds }) {
  if (phase !== "done") return "";
  const [before, after] = rounds.map(count);
  return `Last warm-up: ${before.hits} of ${before.of} commands hit before learning, and ${after.hits} of ${after.of} after.`;
}

function advice(rounds) {
  const [before, after] = rounds.map(count);
  const facts = `${before.hits} of ${before.of} commands hit before learning, and ${after.hits} of ${after.of} after.`;
  if (after.hits >= ENOUGH * after.of && after.wrong <= 1) return `${facts} You are ready.`;
  if (after.hits > before.hits) return `${facts} Another warm-up may help further.`;
  return `${facts} Check the headset's contact and warm up again. If it stays like this, calibrate anew.`;
}

function score(trials, index) {
  const { hits, of, wrong } = count(trials);
  return html(
    "div",
    {},
    html("h3", {}, index ? "After learning" : "Before learning"),
    html("p", { class: "hits" }, html("b", {}, String(hits)), ` of ${of} hit`),
    html("p", { class: "hint" }, wrong ? plural(wrong, "wrong command") : "No wrong command"),
    tokens(trials.filter(({ name, outcome }) => name !== "rest" || outcome === "wrong")),
  );
}

function method({ phase, taught, refusals }) {
  const counted = phase === "done" ? "Each trial was counted before the model learnt from it. With so few, a difference of one or two may be chance. " : "";
  const refused = refusals.length ? ` It could not use ${plural(refusals.length, "trial")}: ${[...new Set(refusals)].join("; ")}.` : "";
  return `${counted}The model learnt ${taught ? `from ${plural(taught, "trial")}` : "nothing"}.${refused}`;
}

export function showResult(state) {
  const isDone = state.phase === "done";
  setText(byId("result-title"), isDone ? "Warm-up done" : "Warm-up stopped");
  byId("scores").hidden = !isDone;
  byId("scores").replaceChildren(...(isDone ? state.rounds.map(score) : []));
  showText(byId("result-words"), isDone ? advice(state.rounds) : state.reason);
  setText(byId("result-method"), method(state));
  byId("forget-warm-up").hidden = !state.can_forget;
}
