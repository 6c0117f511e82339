// The way through a warm-up: the offer, the game and the result. The daemon runs it, and this tab shows its cues.

import { byId, html, minutes, onKeys, setNotice, setText } from "./dom.js";
import { named, onAnswer, origin, sentence, showText } from "./live-parts.js";
import { Game } from "./warm-up-game.js";
import { showResult, summary } from "./warm-up-result.js";

const FIRST_FOCUS = { dashboard: "now-title", offer: "start-warm-up", game: "game-title", result: "result-title" };

let screen = "dashboard";

function open(name) {
  if (name === screen) return;
  screen = name;
  for (const id of Object.keys(FIRST_FOCUS)) byId(id).hidden = id !== name;
  byId(FIRST_FOCUS[name]).focus();
  if (name !== "offer") scrollTo(0, 0);
}

function showOffer({ commands, warm_up_seconds: seconds }) {
  const words =
    `This takes ${seconds < 90 ? "about a minute" : minutes(seconds)}. Do each command when its name appears, and fill the ring. ` +
    "The model learns from the first round, and the second shows what that did. No command reaches your applications meanwhile.";
  setText(byId("offer-words"), words);
  const line = (command) => html("li", {}, named(command.name), html("span", {}, command.instruction), origin(command));
  byId("offer-commands").replaceChildren(...commands.map(line));
  byId("offer-eyes").hidden = !commands.some(({ kind }) => kind === "eyes");
}

export function connectWarmUp(link) {
  const game = new Game();
  let setup = null;
  let learning = null;
  let isMine = false; // whether this tab began the warm-up, and so gives its sounds
  let state = null;

  function offer() {
    setNotice(byId("offer-problem"), "");
    open("offer");
  }

  function offerIfAsked() {
    if (location.hash !== "#warm-up" || !setup || learning === null) return;
    history.replaceState(null, "", location.pathname + location.search);
    if (learning && setup.has_wearer && screen !== "game") offer();
  }

  function follow() {
    const isOver = state.phase === "done" || state.phase === "stopped";
    showText(byId("last-warm-up"), summary(state));
    if (!isOver) open("game");
    game.show(state, isMine);
    if (isMine && state.phase === "task") link.send("seen", { step: state.step });
    if (!isOver) return;
    isMine = false;
    showResult(state);
    if (screen === "game") open("result");
  }

  link.on("setup", (payload) => {
    setup = payload;
    showOffer(setup);
    byId("offer-warm-up").hidden = !setup.has_wearer;
    offerIfAsked();
  });
  link.on("health", (health) => {
    learning = health.learning;
    setText(byId("leave-result"), health.paused ? "Go on, still paused" : "Start using it");
    offerIfAsked();
  });
  link.on("warm-up", (payload) => {
    state = payload;
    follow();
  });
  link.on("decision", (decision) => screen === "game" && game.charge(decision));
  link.on("answer", ({ request, problem }) => {
    if (request.action !== "start-warm-up") return;
    if (problem) {
      if (screen !== "game") offer();
      return setNotice(byId("offer-problem"), sentence(problem));
    }
    isMine = true;
    if (screen === "game") follow();
  });
  link.on("close", () => {
    game.silence();
    isMine = false;
    open("dashboard");
  });
  onAnswer(link, "forget-warm-up", byId("result-answer"), () => "The model is as it was before the warm-up.");

  const stop = (details) => screen === "game" && link.send("stop-warm-up", details);
  addEventListener("hashchange", offerIfAsked);
  // Cues that nobody sees would teach the model that doing nothing is a command.
  document.addEventListener("visibilitychange", () => document.hidden && isMine && stop({ hidden: true }));
  onKeys({ escape: () => (screen === "game" ? stop() : open("dashboard")) });
  byId("offer-warm-up").onclick = offer;
  byId("start-warm-up").onclick = byId("again").onclick = () => link.send("start-warm-up");
  byId("skip-warm-up").onclick = byId("leave-result").onclick = () => open("dashboard");
  byId("stop-warm-up").onclick = () => stop();
  byId("forget-warm-up").onclick = () => {
    link.send("forget-warm-up");
    byId("leave-result").focus();
  };
}
