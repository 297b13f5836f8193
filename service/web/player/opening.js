/** Finds out how a file can be played: by its layers, or only as the browser plays any file. */

import { FormatError } from "../decoder/errors.js";
import { backOff, PassingError, RangelessError, UnreachableError } from "./failures.js";

/** They take about half a minute. */
const MOST_RETRIES = 8;
const PROBE_MILLISECONDS = 10_000;

/**
 * @param {import("./remote-file.js").RemoteFile} file
 * @param {() => void} stalled
 * @returns {Promise<import("../decoder/movie.js").Movie | Error>} The index, or why the file is left to the browser.
 */
export async function open(file, stalled) {
  for (let failures = 0, isReachable = false;; failures++) {
    try {
      return await file.readMovie();
    } catch (error) {
      if (error instanceof FormatError || error instanceof RangelessError) return error;
      if (!(error instanceof PassingError) || failures === MOST_RETRIES) throw error;
      // A script that fails both before and after a <video> succeeds is being refused, by CORS or the page's policy.
      if (error instanceof UnreachableError && isReachable) return error;
      isReachable = error instanceof UnreachableError && failures > 0 && await isPlayable(file.url);
      if (isReachable) continue;
      stalled();
      await backOff(failures);
    }
  }
}

/** @param {URL} url */
async function isPlayable(url) {
  const probe = Object.assign(document.createElement("video"), { preload: "metadata", src: url.href });
  await new Promise((resolve) => setTimeout(probe.onloadedmetadata = probe.onerror = resolve, PROBE_MILLISECONDS));
  const hasOpened = probe.readyState >= probe.HAVE_METADATA;
  probe.removeAttribute("src");
  probe.load();
  return hasOpened;
}
