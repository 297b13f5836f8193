/** Rates as people write them. */

/**
 * @param {string} text 250000, 250k, 1.5M, "base" or "auto".
 * @returns {number} Bits per second: 0 for the base layer alone, and Infinity for no limit.
 */
export function parseRate(text) {
  if (text === "auto") return Infinity;
  if (text === "base") return 0;
  const [, digits, unit] = /^(\d+(?:\.\d+)?)([kM]?)$/.exec(text) ?? [];
  if (!digits) throw new Error(`the rate "${text}" is not written like 250000, 250k, 1.5M, base or auto`);
  return Math.floor(Number(`${digits}e${unit === "M" ? 6 : unit ? 3 : 0}`));
}

/** @param {number} rate In bits per second. */
export function formatRate(rate) {
  const rounded = Number(rate.toPrecision(3));
  if (rounded >= 1e9) return `${rounded / 1e9} Gb/s`;
  return rounded >= 1e6 ? `${rounded / 1e6} Mb/s` : `${rounded / 1e3} kb/s`;
}
