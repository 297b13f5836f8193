/** The types of <fgs-player>. docs/player.md describes it. */

/** The members that are those of a <video>. */
type VideoMembers = Pick<
  HTMLVideoElement,
  | "addTextTrack"
  | "autoplay"
  | "buffered"
  | "cancelVideoFrameCallback"
  | "canPlayType"
  | "controls"
  | "crossOrigin"
  | "currentSrc"
  | "currentTime"
  | "defaultMuted"
  | "defaultPlaybackRate"
  | "disablePictureInPicture"
  | "duration"
  | "ended"
  | "fastSeek"
  | "load"
  | "loop"
  | "muted"
  | "networkState"
  | "pause"
  | "paused"
  | "play"
  | "playbackRate"
  | "played"
  | "poster"
  | "preload"
  | "preservesPitch"
  | "readyState"
  | "requestPictureInPicture"
  | "requestVideoFrameCallback"
  | "seekable"
  | "seeking"
  | "setSinkId"
  | "sinkId"
  | "src"
  | "textTracks"
  | "videoHeight"
  | "videoWidth"
  | "volume"
  | Extract<keyof HTMLMediaElement, `HAVE_${string}` | `NETWORK_${string}`>
>;

/** A decoded picture. Times are in seconds. */
export interface Picture {
  readonly time: number;
  readonly until: number;
  readonly width: number;
  readonly height: number;
  /** 8-bit 4:2:0: Y, Cb and Cr, with no padding. */
  readonly samples: Uint8Array;
  /** By how many planes each macroblock is lifted, row by row. */
  readonly shifts: Uint8Array;
}

/** Rates are in bits per second, and the first three are of the segment on the screen. */
export interface Status {
  readonly rate: number;
  readonly baseRate: number;
  readonly isWhole: boolean;
  readonly linkRate: number;
  /** The seconds that can be played from the playhead on. */
  readonly buffered: number;
  /** Whether the video is live, and the viewer has not left its newest pictures for earlier ones. */
  readonly isAtLiveEdge: boolean;
  readonly hasSound: boolean;
}

export interface FgsPlayer extends HTMLElement, VideoMembers {
  /** The most to take: "auto", "base", or a rate such as 250000, "250k" or "1.5M". Anything else throws. */
  get rate(): string;
  set rate(rate: string | number);
  /** Called when the server refuses the link. It gives a fresh link to the same file, or null to give up. */
  renewSrc: ((expired: string) => string | URL | null | Promise<string | URL | null>) | null;
  readonly error: (Error & Pick<MediaError, "code">) | null;
  readonly status: Status;
  /** Null while the browser shows the base layer. */
  readonly picture: Picture | null;
}

export const FgsPlayer: { new (): FgsPlayer; readonly prototype: FgsPlayer };

declare global {
  interface HTMLElementTagNameMap {
    "fgs-player": FgsPlayer;
  }
}
