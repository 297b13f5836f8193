/** What the <video> plays in a browser that cannot be given the base layer, so that it still keeps the time. */

const SAMPLE_RATE = 8000, SILENT_SAMPLE = 128, PIECE_SIZE = 1 << 18;

/**
 * A WAV file of 8-bit mono.
 * @param {number} seconds
 */
export function silence(seconds) {
  const size = 2 * Math.ceil(seconds * SAMPLE_RATE / 2);
  const format = Uint32Array.of(16, 0x0001_0001, SAMPLE_RATE, SAMPLE_RATE, 0x0008_0001);
  const head = ["RIFF", Uint32Array.of(36 + size), "WAVEfmt ", format, "data", Uint32Array.of(size)];
  const piece = new Blob([new Uint8Array(PIECE_SIZE).fill(SILENT_SAMPLE)]); // shared, so length costs no memory
  const pieces = Array(Math.floor(size / PIECE_SIZE)).fill(piece);
  return new Blob([...head, ...pieces, piece.slice(0, size % PIECE_SIZE)], { type: "audio/wav" });
}
