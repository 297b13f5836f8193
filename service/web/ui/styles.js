/** The styles of the shadow tree. They are constructed, so a page's content security policy need not allow them. */

/** By the selector of an icon's parent, in a square of 24 pixels. */
const ICONS = {
  "#play, #big-play": "M6.5 5h4v14h-4zM13.5 5h4v14h-4z",
  "[data-paused] :is(#play, #big-play)": "M8 5v14l11-7z",
  "#mute": "M4 9v6h4l5 4V5L8 9zM15.5 8a5 5 0 0 1 0 8zM17 4.5a9 9 0 0 1 0 15l-1-1.7a7 7 0 0 0 0-11.6z",
  "[data-muted] #mute": "M4 9v6h4l5 4V5L8 9zM15 10.2l1.2-1.2 6 5.8-1.2 1.2zM22.2 10.2l-6 5.8-1.2-1.2 6-5.8z",
  "#captions-menu": "M3 5h18v14H3zM6 11v2h3v-2zM11 11v2h7v-2zM6 14.5v2h8v-2zM16 14.5v2h2v-2z",
  "#picture-in-picture": "M3 5h18v14H3zM5 7v10h14V7zM12 11.5h6V16h-6z",
  "#fullscreen": "M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z",
  ":host(:fullscreen) #fullscreen": "M8 4h2v6H4V8h4zM14 4h2v4h4v2h-6zM4 14h6v6H8v-4H4zM14 14h6v2h-4v4h-2z",
};
const CUE_COLOURS = ["white", "lime", "cyan", "red", "yellow", "magenta", "blue", "black"];

const STAGE = `
:host { display: block; overflow: hidden; background: #000; color: #fff; font: 13px system-ui, sans-serif; }
:host([hidden]), [hidden] { display: none !important; }
* { box-sizing: border-box; }
#player {
  position: relative; width: 100%; height: 100%; max-height: inherit; aspect-ratio: calc(var(--aspect) * var(--panes));
  container-type: size; outline: none; direction: ltr; color-scheme: dark; user-select: none; -webkit-user-select: none;
  -webkit-tap-highlight-color: transparent; touch-action: manipulation;
  --aspect: 1.7778; --panes: 1; --wipe: 50%; --pan-x: 0px; --pan-y: 0px; --accent: var(--fgs-accent, #5ad1c0);
}
#player:focus-visible::after { content: ""; position: absolute; inset: 0; border: 2px solid var(--accent); pointer-events: none; }
#stage, figure, video, canvas, #poster, #message { position: absolute; inset: 0; width: 100%; height: 100%; margin: 0; }
figure { overflow: hidden; width: calc(100% / var(--panes)); }
.frame {
  position: absolute; top: 50%; left: 50%; aspect-ratio: var(--aspect); translate: -50% -50%;
  width: min(100cqw / var(--panes), 100cqh * var(--aspect));
}
video { object-fit: fill; }
:host(:not([compare])) [data-enhanced] #base video, #player:not([data-enhanced]) #outlet { opacity: 0; }
:host(:is([compare="wipe"], :not([compare]))) #picture:has(+ #outlet) { display: none; }
#player:not([data-enhanced]) #picture, #player:not([data-enhanced]) #regions, :host(:not([regions])) #regions { visibility: hidden; }
#poster { object-fit: contain; background: #000; }
#poster:not([src]), #player:not([data-poster]) #poster { display: none; }

#notice { position: absolute; top: calc(50% + 32px); left: 50%; margin: 0; translate: -50%; }
#notice:not(:empty), figcaption { padding: 3px 8px; border-radius: 6px; background: #000b; }
[data-waiting] #stage::after {
  content: ""; position: absolute; inset: 0; width: 42px; height: 42px; margin: auto; opacity: 0;
  border: 3px solid #fff4; border-top-color: #fff; border-radius: 50%; animation: turn 1s 0.3s linear infinite;
}
@keyframes turn { from { opacity: 1; } to { opacity: 1; rotate: 1turn; } }
#message { display: grid; place-content: center; justify-items: center; gap: 12px; padding: 1em; background: #000d; }
#player:not([data-failed]) #message { display: none; }
#reason { margin: 0; font-size: 15px; text-align: center; overflow-wrap: anywhere; user-select: text; }
#retry { width: auto; padding: 0 16px; background: #fff2; }
`;

const COMPARISON = `
figcaption { position: absolute; top: 10px; left: 10px; display: none; font-variant-numeric: tabular-nums; }
:host([compare]) figcaption { display: block; }
:host([compare]:not([compare="wipe"])) #player { --panes: 2; }
:host([compare]:not([compare="wipe"])) #cut { left: 50%; }
:host([compare]:not([compare="wipe"])) #player #picture { visibility: visible; }
:host([compare="wipe"]) #cut { clip-path: inset(0 0 0 var(--wipe)); }
:host([compare="wipe"]) #base figcaption { left: auto; right: calc(100% - var(--wipe) + 10px); white-space: nowrap; }
:host([compare="wipe"]) #cut figcaption { left: calc(var(--wipe) + 10px); white-space: nowrap; }
:host(:not([compare="wipe"])) #wipe, :host(:not([compare])) #zoom { display: none; }
:host([compare]) #player[data-enhanced] #poster, :host([compare]) #player #big-play { display: none; }
#wipe {
  position: absolute; top: 0; bottom: 0; left: var(--wipe); width: 44px; translate: -50%; outline: none;
  background: linear-gradient(#fff, #fff) center / 2px 100% no-repeat; cursor: ew-resize; touch-action: none;
}
#wipe::after {
  content: "\\2039\\2002\\203a"; position: absolute; inset: 0; width: 36px; height: 36px; margin: auto; border-radius: 50%;
  background: #fff; color: #111; box-shadow: 0 1px 6px #0008; font: 600 18px/33px system-ui; text-align: center;
}
#wipe:focus-visible::after { outline: 3px solid var(--accent); }
:host([compare]) [data-zoomed] #stage { cursor: grab; touch-action: none; }
:host([compare]) [data-zoomed] .frame { width: var(--width); translate: calc(var(--pan-x) - 50%) calc(var(--pan-y) - 50%); }
`;

const CAPTIONS = `
video::cue { visibility: hidden; opacity: 0; }
video::-webkit-media-text-track-container { display: none; }
#cues {
  position: absolute; inset: 2% 2% 78px; display: flex; flex-direction: column; justify-content: end; overflow: hidden;
  font-size: max(13px, min(4.6cqh, 3.4cqw)); line-height: 1.3; pointer-events: none; transition: bottom 0.2s;
}
[data-idle] #cues, :host([nocontrols]) #cues { bottom: 4%; }
#cues > div { white-space: pre-line; overflow-wrap: anywhere; unicode-bidi: plaintext; text-wrap: balance; }
#cues > div > span { padding: 0.05em 0.3em; background: #000c; box-decoration-break: clone; -webkit-box-decoration-break: clone; }
${CUE_COLOURS.map((name) => `#cues .${name} { color: ${name}; } #cues .bg_${name} { background: ${name}; }`).join("")}
`;

const CONTROLS = `
#controls {
  position: absolute; inset: auto 0 0; display: flex; flex-wrap: wrap; align-items: center; padding: 10px 6px 2px;
  background: linear-gradient(transparent, #000a 40%, #000c); transition: opacity 0.2s;
}
:host([nocontrols]) :is(#controls, #big-play) { display: none; }
[data-idle] :is(#controls, #big-play) { opacity: 0; }
[data-idle][data-touched] :is(#controls, #big-play) { pointer-events: none; }
:host(:not([nocontrols])) [data-idle] { cursor: none; }
button, .menu {
  position: relative; display: grid; place-items: center; flex: none; min-width: 40px; height: 40px; padding: 0;
  border: 0; border-radius: 8px; background: none; color: inherit; font: inherit; font-weight: 600; cursor: pointer;
}
@media (hover: hover) { button:hover, .menu:hover { background: #fff2; } }
:is(button, input):focus-visible, .menu:has(:focus-visible) { outline: 2px solid var(--accent); outline-offset: -2px; }
select { position: absolute; inset: 0; width: 100%; height: 100%; opacity: 0; font-size: 16px; cursor: pointer; }
[aria-pressed="true"], [data-captioned] #captions-menu { color: var(--accent); }
.icon { width: 24px; height: 24px; background: currentColor; forced-color-adjust: preserve-parent-color; }
${Object.entries(ICONS).map(([at, path]) => `:is(${at}) > .icon { clip-path: path(evenodd, "${path}"); }`).join("")}
#player:not([data-live]) #live { display: none; }
#live { grid-auto-flow: column; gap: 6px; padding: 0 8px; }
#live::before { content: ""; width: 8px; height: 8px; border-radius: 50%; background: #aaa; }
#live[aria-disabled="true"]::before { background: #ff4545; }
#time { flex: 1; width: 0; padding: 0 8px; overflow: hidden; font-variant-numeric: tabular-nums; white-space: nowrap; }

#big-play {
  position: absolute; inset: 0; display: none; place-items: center; width: 68px; height: 68px; margin: auto;
  border-radius: 50%; background: #000a; box-shadow: 0 0 0 1.5px #fff6; cursor: pointer; transition: opacity 0.2s;
}
#big-play .icon { scale: 1.7; }
@media (hover: hover) { #stage:hover #big-play { background: var(--accent); color: #000; } }
:is([data-inviting], [data-touched]:not([data-waiting])) #big-play { display: grid; }

#timeline { position: relative; flex: 0 0 calc(100% - 16px); margin: 0 8px; }
input {
  display: block; height: 24px; margin: 0; appearance: none; cursor: pointer; touch-action: none; forced-color-adjust: none;
  background: linear-gradient(to right, var(--accent) var(--filled, 0%), #fff9 0 var(--loaded, 0%), #fff4 0) center / 100% 4px no-repeat;
}
input::-webkit-slider-thumb { appearance: none; width: 12px; height: 12px; border: 0; border-radius: 50%; background: #fff; }
input::-moz-range-thumb { width: 12px; height: 12px; border: 0; border-radius: 50%; background: #fff; }
#seek { width: 100%; }
#volume { width: 72px; margin-right: 6px; }
#preview { position: absolute; bottom: 28px; display: grid; justify-items: center; gap: 4px; pointer-events: none; }
#player:not([data-previewing]) #preview { visibility: hidden; }
#preview span { padding: 2px 6px; border-radius: 4px; background: #000c; font-variant-numeric: tabular-nums; }
#tile { position: relative; overflow: hidden; border-radius: 4px; outline: 1.5px solid #fff; background: #000; }
#tile img { position: absolute; top: 0; left: 0; transform-origin: 0 0; }

@container (max-width: 480px) { #volume { display: none; } }
@container (max-width: 360px) { #picture-in-picture { display: none; } #time { padding: 0 2px; font-size: 12px; } }
@container (max-height: 230px) { #big-play { bottom: 40px; width: 52px; height: 52px; } }
@media (prefers-reduced-motion) { * { transition: none !important; } }
`;

export const STYLES = new CSSStyleSheet();
STYLES.replaceSync(STAGE + CAPTIONS + CONTROLS + COMPARISON);
