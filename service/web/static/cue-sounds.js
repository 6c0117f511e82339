// The sounds of a run. With closed eyes they are all that the wearer has, so those cannot be muted.

const BEEPS_HZ = { task: 880, await_movement: 880, relax: 440, break: 330 };
const BEEP = { seconds: 0.14, volume: 0.15 };
const CLOSE = { hz: [660, 440], seconds: 0.16, volume: 0.2 };
const OPEN = { hz: [660, 880, 1320], seconds: 0.24, volume: 0.5 };
const BUZZ_MS = [200, 100, 200, 100, 200];

/** Only a voice on this computer: the others send the text to a server. */
function say(text) {
  const voice = window.speechSynthesis?.getVoices().find(({ localService, lang }) => localService && lang.startsWith("en"));
  if (!voice) return;
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
}

export class CueSounds {
  muted = false;
  #audio = null;
  #eyesAreClosed = false;

  constructor() {
    window.speechSynthesis?.getVoices(); // the first call only starts loading them
    // Browsers allow sound only after a click, and every way into a run is one.
    document.addEventListener("click", () => (this.#audio ??= new AudioContext()).resume(), { capture: true });
  }

  /** Whatever ends a trial with closed eyes, a pause or a lost connection too, tells the wearer to open them. */
  follow({ phase, kind }) {
    const wereClosed = this.#eyesAreClosed;
    this.#eyesAreClosed = phase === "task" && kind === "eyes";
    if (this.#eyesAreClosed) {
      this.#play(CLOSE);
      say("Close your eyes");
    } else if (wereClosed) {
      this.openEyes();
    } else if (BEEPS_HZ[phase] && !this.muted) {
      this.#play({ hz: [BEEPS_HZ[phase]], ...BEEP });
    }
  }

  openEyes() {
    this.#play(OPEN);
    say("Open your eyes");
    if (this.#audio) navigator.vibrate?.(BUZZ_MS);
  }

  #play({ hz, seconds, volume }) {
    if (!this.#audio) return;
    hz.forEach((frequency, index) => {
      const start = this.#audio.currentTime + index * seconds;
      const tone = new OscillatorNode(this.#audio, { frequency });
      const gain = new GainNode(this.#audio);
      gain.gain.setValueAtTime(volume, start).setValueAtTime(volume, start + seconds / 2);
      gain.gain.exponentialRampToValueAtTime(0.001, start + seconds);
      tone.connect(gain).connect(this.#audio.destination);
      tone.start(start);
      tone.stop(start + seconds);
    });
  }
}
