/** A scrolling graph of the rate on the screen and the rate of the link. */

import { formatRate } from "../player/rates.js";

export const SAMPLE_MILLISECONDS = 200;
const SAMPLES = 20_000 / SAMPLE_MILLISECONDS;
const LABEL_WIDTH = 64, MARGIN = 7;

/** @typedef {{rate: number, baseRate: number, linkRate: number}} Sample */

export class Graph {
  #context;
  /** @type {Sample[]} */
  #samples = [];
  #topRate = 1;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  }

  /** @param {number} topRate Of the whole file. */
  reset(topRate) {
    this.#samples = [];
    this.#topRate = topRate;
  }

  /** @param {Sample} sample */
  add(sample) {
    this.#samples = [...this.#samples.slice(-SAMPLES), sample];
    const context = this.#context, { canvas } = context, style = getComputedStyle(canvas);
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    context.scale(devicePixelRatio, devicePixelRatio);
    const top = roundedUp(Math.max(this.#topRate, ...this.#samples.map(({ rate }) => rate)));
    const yOf = (/** @type {number} */ rate) => height - MARGIN - Math.min(rate / top, 1) * (height - 2 * MARGIN);
    const xOf = (/** @type {number} */ index) =>
      width - (this.#samples.length - 1 - index) * (width - LABEL_WIDTH) / SAMPLES;
    const lineOf = (/** @type {keyof Sample} */ field) => {
      const line = new Path2D();
      this.#samples.forEach((each, index) => line.lineTo(xOf(index), yOf(each[field])));
      return line;
    };

    Object.assign(context, { font: `11px ${style.fontFamily}`, textAlign: "right", textBaseline: "middle" });
    for (const rate of [0, top / 2, top]) {
      context.fillStyle = style.getPropertyValue("--line");
      context.fillRect(LABEL_WIDTH, Math.round(yOf(rate)), width, 1);
      context.fillStyle = style.color;
      context.fillText(rate ? formatRate(rate) : "0", LABEL_WIDTH - 8, yOf(rate));
    }
    for (const [field, colour] of /** @type {const} */ ([["rate", "--enhancement"], ["baseRate", "--base"]])) {
      const area = lineOf(field);
      area.lineTo(width, yOf(0));
      area.lineTo(xOf(0), yOf(0));
      context.fillStyle = style.getPropertyValue(colour);
      context.fill(area);
    }
    // A link that is faster than the scale runs along its top, in dashes.
    context.setLineDash(sample.linkRate > top ? [4, 4] : []);
    Object.assign(context, { strokeStyle: style.getPropertyValue("--link"), lineWidth: 1.5 });
    context.stroke(lineOf("linkRate"));
  }
}

/** @param {number} value */
function roundedUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value)) / 2;
  return (Math.floor(value / unit) + 1) * unit;
}
