/** Draws decoded pictures, and the outline of their shifted macroblocks. */

import { MACROBLOCK } from "../decoder/parameter-sets.js";
import { colorSpaceOf } from "./colour.js";

/** @type {(new (options: {kind: "video"}) => MediaStreamTrack & {writable: WritableStream<VideoFrame>}) | undefined} */
const TrackGenerator = Reflect.get(globalThis, "MediaStreamTrackGenerator");
/** A canvas converts and copies each picture several times, which from this size on rivals the decoding. */
const LARGE_SIDE = 1280;
/** The compositor takes a frame just as the page draws. One that races it may be replaced before it is seen. */
const HANDOVER_MILLISECONDS = 3;
const REGION_COLOUR = "255 190 60";

export class Screen {
  #picture;
  #overlay;
  #stream;
  #layout;
  /** @type {ReturnType<typeof openOutlet> | null} */
  #outlet = null;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {HTMLCanvasElement} overlay
   * @param {import("../decoder/parameter-sets.js").StreamParameters} stream
   */
  constructor(canvas, overlay, stream) {
    const { width, height } = this.#stream = stream;
    Object.assign(canvas, { width, height });
    this.#picture = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
    this.#overlay = /** @type {CanvasRenderingContext2D} */ (overlay.getContext("2d"));
    const layout = { format: "I420", codedWidth: width, codedHeight: height, timestamp: 0 };
    this.#layout = /** @type {VideoFrameBufferInit} */ ({ ...layout, colorSpace: colorSpaceOf(stream) });
    if (TrackGenerator && Math.max(width, height) >= LARGE_SIDE) {
      this.#outlet = openOutlet(new TrackGenerator({ kind: "video" }));
      canvas.after(this.#outlet.video);
    }
  }

  /** @param {Uint8Array<ArrayBuffer>} samples */
  draw(samples) {
    const frame = new VideoFrame(samples, { ...this.#layout, timestamp: 1000 * performance.now() });
    if (this.#outlet) return this.#outlet.show(frame);
    this.copy(frame);
    frame.close();
  }

  close() {
    this.#outlet?.close();
  }

  /** @param {CanvasImageSource} image */
  copy(image) {
    this.#picture.drawImage(image, 0, 0, this.#stream.width, this.#stream.height);
  }

  /** @param {Uint8Array} shifts The more planes a macroblock is lifted, the stronger its tint. */
  outline(shifts) {
    const context = this.#overlay, { canvas } = context, { columns, width, height } = this.#stream;
    // Sizing clears it. Lines stay sharp at the size of the screen, which that of the video would not give.
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const xOf = (/** @type {number} */ column) => Math.round(column * MACROBLOCK * canvas.width / width);
    const yOf = (/** @type {number} */ row) => Math.round(row * MACROBLOCK * canvas.height / height);
    const edges = new Path2D();
    shifts.forEach((shift, index) => {
      const column = index % columns, row = (index - column) / columns;
      const x = xOf(column), y = yOf(row), across = xOf(column + 1) - x, down = yOf(row + 1) - y;
      if (column && shifts[index - 1] !== shift) edges.rect(x, y, 0, down);
      if (row && shifts[index - columns] !== shift) edges.rect(x, y, across, 0);
      if (!shift) return;
      context.fillStyle = `rgb(${REGION_COLOUR} / ${0.06 + 0.07 * shift})`;
      context.fillRect(x, y, across, down);
    });
    context.strokeStyle = `rgb(${REGION_COLOUR})`;
    context.lineWidth = 2 * Math.round(devicePixelRatio);
    context.stroke(edges);
  }
}

/**
 * A <video> that hands each frame straight to the browser's compositor.
 * @param {InstanceType<NonNullable<typeof TrackGenerator>>} track
 */
function openOutlet(track) {
  const writer = track.writable.getWriter(), srcObject = new MediaStream([track]);
  const settings = { id: "outlet", ariaHidden: "true", muted: true, disablePictureInPicture: true, srcObject };
  const video = Object.assign(document.createElement("video"), settings);
  return {
    video,
    /** @param {VideoFrame} frame */
    show(frame) {
      if (video.paused) video.play().catch(() => {}); // the next frame tries again
      setTimeout(() => writer.write(frame).catch(() => frame.close()), HANDOVER_MILLISECONDS);
    },
    close() {
      track.stop();
      video.remove();
    },
  };
}
