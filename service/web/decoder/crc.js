/** CRC-32, as in zlib. */

const TABLE = Int32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = value >>> 1 ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

/** @param {Uint8Array[]} parts */
export function crc32(...parts) {
  let crc = -1;
  for (const part of parts) for (let i = 0; i < part.length; i++) crc = crc >>> 8 ^ TABLE[(crc ^ part[i]) & 255];
  return ~crc >>> 0;
}
