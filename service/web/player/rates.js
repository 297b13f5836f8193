/** Rates as people write them. tests/client/shared_cases.json holds the reading to that of fgs/rates.py. */

/**
 * @param {string} text 250000, 250k, 1.5M, "base" or "auto".
 * @returns {number} Bits per second: 0 for the base layer alone, and Infinity for no limit.
 */
export function parseRate(text) {
  if (text === "auto") return Infinity;
  if (text === "base") return 0;
  const [, digits, unit] = /^(\d+\.?\d*|\.\d+)\s*([kmg]?)$/.exec(text.trim().toLowerCase()) ?? [];
  if (!digits) throw new Error(`the rate "${text}" is not written like 250000, 250k, 1.5M, base or auto`);
  return Math.floor(Number(`${digits}e${3 * ["", "k", "m", "g"].indexOf(unit)}`));
}

/** @param {number} rate In bits per second. */
export function formatRate(rate) {
  return withPrefix(rate, "b/s");
}

/**
 * To three digits.
 * @param {number} amount
 * @param {string} unit
 */
export function withPrefix(amount, unit) {
  const rounded = Number(amount.toPrecision(3));
  if (rounded >= 1e9) return `${rounded / 1e9} G${unit}`;
  return rounded >= 1e6 ? `${rounded / 1e6} M${unit}` : `${rounded / 1e3} k${unit}`;
}
