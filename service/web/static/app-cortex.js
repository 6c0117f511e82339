// Setting up Emotiv's Cortex: the keys, the certificate, and the approval in the Launcher.

import { link } from "./app-bar.js";
import { attempt, onFiles, onSubmit, showNews, showProblem } from "./app-shell.js";
import { byId, plural, setNotice, setPill, setText } from "./dom.js";

const CHECK_EVERY_MS = 2000;
const MOST_CERTIFICATE_BYTES = 10_000;
const STEPS = { "cortex-keys": "Saved", "cortex-certificate": "Fingerprint checked", "cortex-approval": "Approved" };

let visit = 0;
let current = null;
let timer;

function show({ client_id, has_certificate, fingerprint, headsets, waiting }) {
  const done = [client_id, has_certificate, headsets].map(Boolean);
  const before = current;
  current = done.indexOf(false);
  Object.entries(STEPS).forEach(([id, word], index) => {
    const step = byId(id);
    step.ariaCurrent = index === current ? "step" : null;
    step.lastElementChild.hidden = index !== current;
    setPill(step.querySelector(".pill"), "good", done[index] ? word : "");
  });
  setText(byId("fingerprint"), fingerprint.match(/.{1,8}/g).join(" "));
  setNotice(byId("cortex-waiting"), waiting);
  byId("forget-cortex").hidden = !client_id;
  byId("cortex-back").classList.toggle("primary", current < 0);
  if (headsets) showNews(`Cortex is set up, and reports ${plural(headsets.length, "headset")}.`);
  if (before !== null && before !== current) (byId("cortex").querySelector("[aria-current] :is(input, button)") ?? byId("cortex-back")).focus();
}

async function take(step, details = {}) {
  const mine = ++visit;
  clearTimeout(timer);
  const status = await link.ask("cortex", { step, ...details });
  if (mine !== visit) return;
  show(status);
  if (current === 2) timer = setTimeout(() => take("check").catch(refused), step === "check" ? CHECK_EVERY_MS : 0);
}

function refused(error) {
  if (byId("cortex").hidden) return;
  setNotice(byId("cortex-waiting"), "");
  showProblem(error.message);
}

onSubmit(byId("keys-form"), async () => {
  await take("keys", { client_id: byId("client-id").value, secret: byId("client-secret").value });
  byId("keys-form").reset();
});
onFiles(byId("pick-certificate"), {}, async ([file]) => {
  const bytes = new Uint8Array(await file.slice(0, MOST_CERTIFICATE_BYTES).arrayBuffer());
  await take("certificate", { content: btoa(String.fromCharCode(...bytes)) });
});
for (const [button, step] of Object.entries({ "fetch-certificate": "fetch", "check-cortex": "check", "forget-cortex": "forget" })) {
  byId(button).onclick = () => attempt(() => take(step));
}

export const cortexScreen = {
  enter() {
    current = null;
    take("status").catch(refused);
  },
  leave() {
    visit++;
    clearTimeout(timer);
  },
};
