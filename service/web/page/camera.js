/** "Go live": the browser records its camera and microphone, and sends that over a WebSocket. */

import { call } from "./api.js";
import { attempt, element, showProblem } from "./elements.js";
import { chosenOptions } from "./uploads.js";

/** H.264 is the most likely to be coded in hardware. */
const TYPES = ["video/x-matroska;codecs=avc1,opus", "video/webm;codecs=vp8,opus", "video/webm"];
const PICTURES = { width: { ideal: 1280 }, height: { ideal: 720 }, frameRate: { ideal: 30 } };
const BITS_PER_SECOND = 4e6, SLICE_MILLISECONDS = 100;
/** A link that holds this much back is too slow. A new connection starts from the present. */
const MOST_UNSENT_BYTES = 10 * BITS_PER_SECOND / 8;
const RETRY_MILLISECONDS = 1000, PATIENCE_MILLISECONDS = 60_000, GOOD_TRY_MILLISECONDS = 5000;

/** @param {(video: import("./api.js").Video) => void} changed Is told when the video begins, and when it ends. */
export function offerGoingLive(changed) {
  const button = element("#go-live", HTMLButtonElement);
  /** @type {AbortController | null} */
  let stopping = null;
  addEventListener("beforeunload", (event) => stopping && event.preventDefault());
  button.onclick = async () => {
    if (stopping) return stopping.abort();
    const { signal } = stopping = new AbortController();
    showProblem("");
    button.textContent = "End the live video";
    await attempt("The camera could not be sent", () => broadcast(changed, signal));
    button.textContent = "Go live";
    stopping = null;
  };
}

/**
 * @param {(video: import("./api.js").Video) => void} changed
 * @param {AbortSignal} stop
 */
async function broadcast(changed, stop) {
  if (!navigator.mediaDevices) throw new Error("a browser gives its camera only to localhost and to HTTPS");
  const mimeType = TYPES.find((type) => globalThis.MediaRecorder?.isTypeSupported(type));
  if (!mimeType) throw new Error("this browser records neither WebM nor Matroska");
  const media = await navigator.mediaDevices.getUserMedia({ video: PICTURES, audio: true });
  const mirror = element("#mirror", HTMLVideoElement);
  try {
    if (stop.aborted) return;
    Object.assign(mirror, { srcObject: media, hidden: false });
    const video = await call("POST", `live?${chosenOptions(`Live, ${new Date().toLocaleString()}`)}`);
    changed(video);
    const url = new URL(`v1/live/${video.id}${new URL(video.send_url).search}`, document.baseURI);
    url.protocol = url.protocol.replace("http", "ws");
    try {
      await sendUntilEnded(
        () => new MediaRecorder(media, { mimeType, videoBitsPerSecond: BITS_PER_SECOND }),
        url,
        stop,
      );
    } finally {
      // If that fails too, the service ends it a little later.
      changed(await call("DELETE", `live/${video.id}`).catch(() => video));
    }
  } finally {
    for (const track of media.getTracks()) track.stop();
    Object.assign(mirror, { srcObject: null, hidden: true });
  }
}

/**
 * @param {() => MediaRecorder} record
 * @param {URL} url
 * @param {AbortSignal} stop
 */
async function sendUntilEnded(record, url, stop) {
  for (let lostAt = 0; !stop.aborted;) {
    const began = performance.now(), answer = await send(record(), url, stop);
    if (answer?.status === 200 || stop.aborted) return;
    if (!lostAt || performance.now() - began > GOOD_TRY_MILLISECONDS) lostAt = performance.now();
    if (answer && answer.status < 500) throw new Error(answer.body.detail);
    if (performance.now() - lostAt > PATIENCE_MILLISECONDS) throw new Error("the service cannot be reached");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
  }
}

/**
 * @param {MediaRecorder} recorder
 * @param {URL} url
 * @param {AbortSignal} stop
 * @returns {Promise<{status: number, body: {detail: string}} | null>} Null if the connection broke.
 */
function send(recorder, url, stop) {
  const socket = new WebSocket(url), finish = () => recorder.stop();
  return new Promise((resolve) => {
    const settle = (/** @type {string} */ answer) => {
      stop.removeEventListener("abort", finish);
      recorder.ondataavailable = recorder.onstop = null;
      recorder.stop();
      socket.close();
      resolve(JSON.parse(answer));
    };
    stop.addEventListener("abort", finish);
    socket.onopen = () => stop.aborted ? settle("null") : recorder.start(SLICE_MILLISECONDS);
    recorder.ondataavailable = ({ data }) => {
      if (socket.bufferedAmount > MOST_UNSENT_BYTES) settle("null");
      else socket.send(data);
    };
    recorder.onstop = () => socket.send("end");
    socket.onmessage = ({ data }) => settle(data);
    socket.onclose = () => settle("null");
  });
}
