/** The page's side of worker.js. */

/** @import { Answer } from "./worker.js" */

/** A module with one SIMD instruction. */
const SIMD_PROBE = [0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0]
  .concat([10, 8, 1, 6, 0, 65, 0, 253, 15, 11]);
const TRUSTED_TYPES_POLICY = "fgs-player";

/** @type {string | undefined} */
let workerUrl;

export class DecoderThread {
  static isSupported = "VideoFrame" in globalThis && "Worker" in globalThis &&
    Boolean(globalThis.WebAssembly?.validate(Uint8Array.from(SIMD_PROBE)));

  /** @type {Worker | undefined} */
  #worker;
  /** @type {((answer: Answer) => void)[]} In the order of the calls. */
  #waiting = [];
  /** @type {Answer | undefined} */
  #failure;
  /** Whether it has decoded anything. */
  isProven = false;

  constructor() {
    try {
      this.#worker = new Worker(workerUrl ??= trustedWorkerUrl(), { type: "module" });
      this.#worker.onmessage = ({ data }) => this.#waiting.shift()?.(data);
      this.#worker.onerror = (event) => {
        event.preventDefault(); // it is handled, so the page need not hear of it
        this.#fail("its worker could not be loaded");
      };
    } catch (error) {
      this.#fail(`its worker is forbidden: ${error}`);
    }
  }

  /**
   * The next picture, and the seconds that it took. A call with a prefix begins that segment.
   * @param {import("./worker.js").Call} call
   */
  async next(call) {
    /** @type {Answer} */
    const answer = this.#failure ?? await new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#worker?.postMessage(call, call.prefix ? [call.prefix.buffer] : []);
    });
    if (answer.error) throw new Error(answer.error);
    this.isProven = true;
    return answer;
  }

  close() {
    this.#worker?.terminate();
  }

  /** @param {string} error */
  #fail(error) {
    this.#failure = { picture: null, seconds: 0, error };
    for (const resolve of this.#waiting.splice(0)) resolve(this.#failure);
  }
}

/** A worker's script must be of the page's origin, but it may import from another. */
function trustedWorkerUrl() {
  const script = new URL("worker.js", import.meta.url);
  const url = script.origin === location.origin
    ? script.href
    : URL.createObjectURL(new Blob([`import ${JSON.stringify(script)};`], { type: "text/javascript" }));
  try {
    const rules = { createScriptURL: () => url };
    return Reflect.get(globalThis, "trustedTypes").createPolicy(TRUSTED_TYPES_POLICY, rules).createScriptURL("");
  } catch {
    return url; // enough wherever Trusted Types are not enforced
  }
}
