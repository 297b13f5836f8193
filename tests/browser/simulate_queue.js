/** Plays a video through the real queue of pictures, with threads and a clock that are simulated, and so exact. */

const FRAME_RATE = 30, SEGMENT_PICTURES = 64, SEGMENTS = 6, STEP_SECONDS = 1 / 240;

/**
 * Gives the share of pictures that were there when they were due, after the first segment, and the most that were held.
 * @param {typeof import("../../service/web/player/picture-queue.js").PictureQueue} PictureQueue
 * @param {{width: number, height: number, threads: number, cost: number}} setting
 */
export async function simulate(PictureQueue, { width, height, threads, cost }) {
  const length = SEGMENT_PICTURES / FRAME_RATE;
  const segments = Array.from({ length: SEGMENTS }, (_, number) => {
    const start = number * length;
    return { number, start, end: start + length, isReleased: true, received: 1, copyPrefix: () => [number] };
  });
  const viewer = { time: 0, pace: 1, wantsPictures: true, sizeWanted: () => 1, picturesChanged() {} };
  /** @type {Map<() => void, number>} When each answer is ready. */
  const answers = new Map();
  const idle = Array.from({ length: threads }, () => {
    let place = 0, end = 0, freeAt = 0;
    const next = (/** @type {{prefix?: number[]}} */ { prefix }) => {
      if (prefix) end = (place = SEGMENT_PICTURES * prefix[0]) + SEGMENT_PICTURES;
      const picture = { time: place / FRAME_RATE, until: ++place < end ? place / FRAME_RATE : Infinity };
      freeAt = Math.max(freeAt, viewer.time) + (place <= end ? cost / FRAME_RATE : 0);
      return new Promise((resolve) => answers.set(() => resolve({ picture, seconds: 0 }), freeAt));
    };
    return { next };
  });
  const pool = { take: () => idle.pop(), giveBack: (/** @type {typeof idle[0]} */ thread) => idle.push(thread) };
  const track = { stream: { width, height, frameRate: FRAME_RATE } };
  const queue = Reflect.construct(PictureQueue, [pool, track, segments, { cost }, viewer]);

  const shown = new Set();
  let mostHeld = 0;
  for (; viewer.time < SEGMENTS * length; viewer.time += STEP_SECONDS) {
    queue.fill();
    for (const [answer, readyAt] of answers) if (readyAt <= viewer.time && answers.delete(answer)) await answer();
    mostHeld = Math.max(mostHeld, queue.pictures.length);
    for (const { time } of queue.pictures) {
      if (time >= length && time <= viewer.time && viewer.time < time + 1 / FRAME_RATE) shown.add(time);
    }
  }
  return { onTime: shown.size / ((SEGMENTS - 1) * SEGMENT_PICTURES), mostHeld };
}
