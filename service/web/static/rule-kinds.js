// The kinds of action as the editor offers them: each one's fields, and its way to and from `kind:detail`.

const splitAt = (text, mark) => [text.split(mark, 1)[0], text.includes(mark) ? text.slice(text.indexOf(mark) + 1) : ""];
const keyWords = (chord) => chord.replaceAll("_", " ");

const KEY = { label: "Key", start: "space", suggests: true, hint: "One character, or a name such as space, left or page_down. Join keys with +, as in ctrl+right." };
const TOPIC = { label: "Topic", hint: "For example zigbee2mqtt/lamp/set" };
const single = { write: ([value]) => value, read: (detail) => [detail] };
const topical = { write: ([topic, payload]) => `${topic}=${payload}`, read: (detail) => splitAt(detail, "=") };

function direction(dx, dy) {
  const ways = [dy < 0 && "up", dy > 0 && "down", dx < 0 && "left", dx > 0 && "right"].filter(Boolean);
  return `${ways.join(" and ")}, up to ${Math.round(Math.hypot(dx, dy))} pixels a second`;
}

/** For the messages of the ready-made lamp set. */
function lampWords(topic, payload) {
  const lamp = /^zigbee2mqtt\/(.+)\/set$/.exec(topic)?.[1];
  const step = /^\{"brightness_step": (-?)\d+\}$/.exec(payload);
  if (lamp && step) return `Make “${lamp}” ${step[1] ? "dimmer" : "brighter"}`;
  return lamp && payload === '{"state": "TOGGLE"}' ? `Switch “${lamp}” on or off` : null;
}

export const KINDS = {
  key: { title: "Press a key", fields: [KEY], ...single, words: ([key]) => `Press the ${keyWords(key)} key` },
  hold: { title: "Hold a key while the command lasts", fields: [KEY], ...single, words: ([key]) => `Hold the ${keyWords(key)} key` },
  click: {
    title: "Click",
    fields: [{ label: "Button", choices: ["left", "right", "middle"] }],
    write: single.write,
    read: (detail) => [detail.toLowerCase()],
    words: ([button]) => `Click the ${button} button`,
  },
  move: {
    title: "Move the pointer",
    fields: [
      { label: "Pixels a second to the right", start: "300", hint: "At full effort. Below 0 goes left." },
      { label: "Pixels a second downward", start: "0", hint: "Below 0 goes up." },
    ],
    write: (speeds) => speeds.map((speed) => speed || "0").join(","),
    read: (detail) => splitAt(detail.replaceAll("−", "-"), ","),
    words: ([dx, dy]) => `Move the pointer ${direction(Number(dx), Number(dy))}`,
  },
  osc: {
    title: "Send the effort by OSC",
    fields: [
      { label: "Computer and port", start: "127.0.0.1:9000" },
      { label: "OSC address", start: "/volume", hint: "Gets a number from 0 to 1, and 0 at the end." },
    ],
    write: ([place, address]) => `${place}/${address.replace(/^\//, "")}`,
    read: (detail) => splitAt(detail, "/").map((part, index) => (index ? `/${part}` : part)),
    words: ([place, address]) => `Send the effort to ${address} at ${place}`,
  },
  publish: {
    title: "Publish an MQTT message",
    fields: [TOPIC, { label: "Message" }],
    ...topical,
    words: ([topic, payload]) => lampWords(topic, payload) ?? `Publish ${payload || "an empty message"} on ${topic}`,
  },
  toggle: {
    title: "Publish MQTT messages in turn",
    fields: [TOPIC, { label: "Messages", start: "ON,OFF", hint: "Two or more, with commas between them." }],
    ...topical,
    words: ([topic, payloads]) => `Publish the next of ${payloads} on ${topic}`,
  },
  pause: { title: "Pause or resume the other rules", fields: [], read: () => [], words: () => "Pause or resume the other rules" },
};

/** `key:space` gives ["key", ["space"]]. The text has passed the server's check. */
export function readAction(text) {
  const [name, detail] = splitAt(text, ":").map((part) => part.trim());
  const kind = name.toLowerCase();
  return [kind, KINDS[kind].read(detail).map((value) => value.trim())];
}

export const writeAction = (kind, values) => (values.length ? `${kind}:${KINDS[kind].write(values)}` : kind);

export function actionInWords(text) {
  const [kind, values] = readAction(text);
  return KINDS[kind].words(values);
}
