// The last few seconds of EEG, one lane for each electrode.

const SECONDS = 6;
const HIGH_PASS_HZ = 1; // takes away the EPOC's 4200 µV offset
const LANE_MICROVOLTS = 100;
const MAX_POINTS = 1024;
const [MARGIN_LEFT, MARGIN_BOTTOM] = [42, 22];

export class Traces {
  #canvas;
  #lanes = [];
  #rate = 1;
  #count = 0;
  #due = false;

  constructor(canvas, link) {
    this.#canvas = canvas;
    link.on("stream", (stream) => this.#reset(stream));
    link.on("samples", (block) => this.#append(block));
    new ResizeObserver(() => this.#redraw()).observe(canvas);
  }

  #reset({ channels, rate }) {
    this.#rate = rate;
    this.#count = 0;
    this.#lanes = channels.map((name) => ({ name, level: NaN, values: new Float32Array(Math.ceil(SECONDS * rate)).fill(NaN) }));
  }

  #append(block) {
    if (!this.#lanes.length) return;
    const follow = Math.min(1, (2 * Math.PI * HIGH_PASS_HZ) / this.#rate);
    for (let row = 0; row < block.length; row += this.#lanes.length, this.#count++) {
      this.#lanes.forEach((lane, column) => {
        const value = block[row + column];
        lane.level = Number.isFinite(lane.level) ? lane.level + follow * (value - lane.level) : value;
        lane.values[this.#count % lane.values.length] = value - lane.level;
      });
    }
    this.#redraw();
  }

  #redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      if (this.#canvas.clientWidth) this.#draw();
    });
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const style = getComputedStyle(this.#canvas);
    [this.#canvas.width, this.#canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = this.#canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const laneHeight = (height - MARGIN_BOTTOM) / (this.#lanes.length + 0.5);
    pen.font = `${Math.min(11.5, laneHeight)}px ${style.fontFamily}`;
    pen.textBaseline = "middle";
    pen.fillStyle = style.color;
    pen.strokeStyle = style.borderTopColor;
    this.#drawGrid(pen, width, height);
    pen.strokeStyle = style.accentColor;
    this.#lanes.forEach((lane, index) => this.#drawLane(pen, lane, (index + 1) * laneHeight, laneHeight, width));
  }

  #drawGrid(pen, width, height) {
    pen.beginPath();
    for (let second = 0; second < SECONDS; second++) {
      const x = Math.round(MARGIN_LEFT + ((width - MARGIN_LEFT) * second) / SECONDS) + 0.5;
      pen.moveTo(x, 0);
      pen.lineTo(x, height - MARGIN_BOTTOM);
      pen.fillText(`−${SECONDS - second} s`, x - 10, height - 8);
    }
    pen.stroke();
  }

  #drawLane(pen, { name, values }, middle, laneHeight, width) {
    pen.fillText(name, 0, middle, MARGIN_LEFT - 6);
    pen.beginPath();
    let joined = false;
    for (let index = 0; index < values.length; index += Math.ceil(values.length / MAX_POINTS)) {
      const lanes = Math.max(-1, Math.min(1, values[(this.#count + index) % values.length] / LANE_MICROVOLTS));
      const x = MARGIN_LEFT + ((width - MARGIN_LEFT) * index) / values.length;
      pen[joined ? "lineTo" : "moveTo"](x, middle - lanes * laneHeight);
      joined = !Number.isNaN(lanes);
    }
    pen.stroke();
  }
}
