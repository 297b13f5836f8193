/** The bytes are not an fgs video that this decoder can show. The message names the cause. */
export class FormatError extends Error {}

/**
 * Our decoder handles what our encoder writes, and refuses the rest by name.
 * @param {unknown} supported
 * @param {string} feature
 */
export function requireSupport(supported, feature) {
  if (!supported) throw new FormatError(`the base layer uses an H.264 feature that fgs does not decode: ${feature}`);
}
