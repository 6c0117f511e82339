// The fit check of a wearer who has a model already.

import { link } from "./app-bar.js";
import { app, attempt, wearerAddress } from "./app-shell.js";
import { byId, setList, setText } from "./dom.js";
import { HeadMap } from "./head-map.js";
import { Traces } from "./traces.js";

const headMap = new HeadMap(byId("fit-head"));
new Traces(byId("traces"), link);

let isGoingOn = false;

link.on("stream", ({ channels }) => headMap.setChannels(channels));
link.on("fit", (fit) => {
  headMap.show(fit.contact);
  setText(byId("fit-summary"), fit.summary);
  setList(byId("fit-advice"), fit.advice);
  const isPoor = Object.keys(fit.contact).length && !fit.good;
  setText(byId("fit-next"), isPoor ? "Continue anyway" : "Continue");
  byId("fit-next").disabled = fit.source !== "streaming";
});

byId("fit-next").onclick = () =>
  attempt(async () => {
    isGoingOn = true;
    await link.ask("use", { wearer: app.wearer }).finally(() => (isGoingOn = false));
    location.replace("#starting/warm-up");
  });

export const fitScreen = {
  instead: () => app.activity !== "fit" && !isGoingOn && wearerAddress(app.wearer),
  leave: () => app.activity === "fit" && link.send("stop"),
};
