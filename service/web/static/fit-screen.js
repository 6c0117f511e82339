// The fit check, which the pause screen repeats in small.

import { byId, setList, setText } from "./dom.js";
import { HeadMap } from "./head-map.js";
import { showHeadset } from "./headset.js";
import { Traces } from "./traces.js";

export function connectFitScreen(link) {
  const maps = [new HeadMap(byId("fit-head")), new HeadMap(byId("pause-head"))];
  new Traces(byId("traces"), link);
  link.on("stream", ({ channels }) => maps.forEach((map) => map.setChannels(channels)));
  link.on("fit", (fit) => {
    showHeadset(fit, fit.simulated);
    maps.forEach((map) => map.show(fit.contact));
    setText(byId("contact-origin"), fit.from_headset ? "As the headset reports it" : "Judged from the signal");
    setText(byId("fit-summary"), fit.summary);
    setList(byId("fit-advice"), fit.advice);
    setList(byId("pause-advice"), fit.advice);
    const streaming = fit.source === "streaming";
    setText(byId("fit-next"), fit.good || !streaming ? "Continue" : "Continue anyway");
    byId("fit-next").disabled = !streaming;
  });
  link.on("close", () => {
    showHeadset({});
    maps.forEach((map) => map.show({}));
  });
}
