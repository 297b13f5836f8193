/** The temporal part of a media fragment: #t=10, #t=1:30,2:00 or #t=npt:,20. */

const TIME = /^(?:(?:(\d+):)?([0-5]?\d):(?=[0-5]\d(?!\d)))?(\d+(?:\.\d*)?)$/;

/**
 * One that is not valid is ignored, as it is by a <video>.
 * @param {URL} url
 */
export function parseFragment(url) {
  const text = new URLSearchParams(url.hash.slice(1)).getAll("t").at(-1) ?? "";
  const [from, to, ...rest] = text.replace(/^npt:/, "").split(",");
  const start = from ? secondsOf(from) : 0, end = to === undefined ? Infinity : secondsOf(to);
  return start < end && !rest.length ? { start, end } : { start: 0, end: Infinity };
}

/** @param {string} text */
function secondsOf(text) {
  const [, hours = 0, minutes = 0, seconds] = TIME.exec(text) ?? [];
  return 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
}
