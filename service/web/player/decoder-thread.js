/** The page's side of worker.js. */

/** @import { Answer } from "./worker.js" */

/** A module with one SIMD instruction. */
const SIMD_PROBE = [0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0]
  .concat([10, 8, 1, 6, 0, 65, 0, 253, 15, 11]);

export class DecoderThread {
  static isSupported = "VideoFrame" in globalThis && "WebAssembly" in globalThis &&
    WebAssembly.validate(Uint8Array.from(SIMD_PROBE));

  #worker = startWorker();
  /** @type {(answer: Answer) => void} */
  #answer = () => {};
  /** @type {Answer | undefined} */
  #failure;

  constructor() {
    this.#worker.onmessage = ({ data }) => this.#answer(data);
    this.#worker.onerror = () => {
      this.#answer(this.#failure = { picture: null, seconds: 0, error: "the decoder's script could not be loaded" });
    };
  }

  /**
   * The next picture, and the seconds that it took. A call with a prefix begins that segment. One call at a time.
   * @param {import("./worker.js").Call} call
   */
  async next(call) {
    /** @type {Answer} */
    const answer = this.#failure ?? await new Promise((resolve) => {
      this.#answer = resolve;
      this.#worker.postMessage(call, call.prefix ? [call.prefix.buffer] : []);
    });
    if (answer.error) throw new Error(answer.error);
    return answer;
  }

  close() {
    this.#worker.terminate();
  }
}

/** A worker's script must be of the page's origin, but it may import from another. */
function startWorker() {
  const script = new URL("worker.js", import.meta.url);
  if (script.origin === location.origin) return new Worker(script, { type: "module" });
  return new Worker(`data:text/javascript,${encodeURIComponent(`import ${JSON.stringify(script)};`)}`, {
    type: "module",
  });
}
