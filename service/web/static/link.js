// The WebSocket to the process, which reconnects by itself, and the process's clock as seen from here.

const RETRY_MS = 1000;
const CLOCK_PROBES = 12;
const STOPPED = { problem: "the app does not answer." };

/** The address of `path`, with the app's secret if this page has it. */
export function withKey(path) {
  const url = new URL(path, location.href);
  if (document.documentElement.classList.contains("in-app")) url.searchParams.set("key", localStorage.getItem("key") ?? "");
  return url;
}

export class Link {
  #path;
  #socket;
  #questions = new Map();
  #asked = 0;
  #handlers = new Map();
  #probe = null;
  #offset = 0;

  constructor(path = "socket") {
    this.#path = path;
    this.on("clock", ({ time }) => this.#probeAnswered(time));
    this.#connect();
  }

  /** `kind` is that of a message, or "samples" (a Float32Array, row by row), "open" or "close". */
  on(kind, handler) {
    this.#handlers.set(kind, [...(this.#handlers.get(kind) ?? []), handler]);
  }

  send(action, details = {}) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify({ action, ...details }));
  }

  /** Sends a request to the app, and gives its answer. Throws an Error with words for the user if it is refused. */
  async ask(action, details = {}) {
    const answer = await new Promise((resolve) => {
      if (this.#socket.readyState !== WebSocket.OPEN) return resolve(STOPPED);
      this.#questions.set(`answer-${++this.#asked}`, resolve);
      this.send(action, { ...details, number: this.#asked });
    });
    if (answer.problem) throw new Error(answer.problem);
    return answer;
  }

  /** Measures the clocks' offset as NTP does, trusting the quickest of several round trips. */
  syncClock() {
    if (this.#probe) return;
    this.#probe = { left: CLOCK_PROBES, quickest: Infinity };
    this.#sendProbe();
  }

  /** Seconds on the stream's clock, from milliseconds on this page's. */
  streamTime(pageTime) {
    return pageTime / 1000 + this.#offset;
  }

  #sendProbe() {
    this.#probe.sent = performance.now();
    this.send("clock");
  }

  #probeAnswered(time) {
    const probe = this.#probe;
    const trip = performance.now() - probe.sent;
    if (trip < probe.quickest) Object.assign(probe, { quickest: trip, offset: time - (probe.sent + trip / 2) / 1000 });
    if (--probe.left > 0) return this.#sendProbe();
    this.#offset = probe.offset;
    this.#probe = null;
  }

  #emit(kind, payload) {
    for (const handler of this.#handlers.get(kind) ?? []) handler(payload);
  }

  #connect() {
    this.#socket = new WebSocket(withKey(this.#path).href.replace("http", "ws"));
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => {
      this.#probe = null;
      this.#emit("open");
    };
    this.#socket.onmessage = ({ data }) => {
      if (typeof data !== "string") return this.#emit("samples", new Float32Array(data));
      const { kind, payload } = JSON.parse(data);
      this.#questions.get(kind)?.(payload);
      this.#questions.delete(kind);
      this.#emit(kind, payload);
    };
    this.#socket.onclose = () => {
      for (const resolve of this.#questions.values()) resolve(STOPPED);
      this.#questions.clear();
      this.#emit("close");
      setTimeout(() => this.#connect(), RETRY_MS);
    };
  }
}
