/** What can go wrong, sorted by what is done about it. */

/** The codes of MediaError. */
export const CODES = {
  MEDIA_ERR_ABORTED: 1,
  MEDIA_ERR_NETWORK: 2,
  MEDIA_ERR_DECODE: 3,
  MEDIA_ERR_SRC_NOT_SUPPORTED: 4,
};
const RETRY_SECONDS = [0.25, 0.5, 1, 2, 4, 8];

/** The server will not give the file. */
export class NetworkError extends Error {}

/** A failure that another try may not meet. */
export class PassingError extends NetworkError {}

/** No answer that a script may read. Either the network is down, or the server does not allow this site. */
export class UnreachableError extends PassingError {}

/** The server sends only the whole file. */
export class RangelessError extends PassingError {}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Waits before another try: longer after each failure, and not in step with other viewers.
 * @param {number} failures Before this one.
 * @returns {Promise<void>}
 */
export function backOff(failures) {
  const seconds = RETRY_SECONDS[Math.min(failures, RETRY_SECONDS.length - 1)] * (0.75 + Math.random() / 2);
  return new Promise((resolve) => {
    const finish = () => {
      removeEventListener("online", finish);
      resolve();
    };
    addEventListener("online", finish);
    setTimeout(finish, 1000 * seconds);
  });
}
