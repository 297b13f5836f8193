/** The element's shadow tree. Its styles are constructed, so a page's content security policy need not allow them. */

const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M6.5 5h4v14h-4zM13.5 5h4v14h-4z",
  sound: "M4 9v6h4l5 4V5L8 9zM15.5 8a5 5 0 0 1 0 8zM17 4.5a9 9 0 0 1 0 15l-1-1.7a7 7 0 0 0 0-11.6z",
  muted: "M4 9v6h4l5 4V5L8 9zM15 10l1-1 6 5-1 1zM21 9l1 1-6 5-1-1z",
  fullscreen: "M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z",
};

const icon = (/** @type {keyof ICONS} */ name) =>
  `<svg class="${name}-icon" viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[name]}"/></svg>`;

export const MARKUP = `
<div id="player" tabindex="0" role="group" aria-label="Video player" class="paused base-only">
  <div id="stage">
    <figure id="base"><video playsinline></video><figcaption>Base layer</figcaption></figure>
    <figure id="cut"><canvas id="picture"></canvas><canvas id="regions"></canvas><figcaption></figcaption></figure>
    <p id="message" role="alert"></p>
  </div>
  <div id="controls" part="controls">
    <button id="play" type="button" aria-label="Play">${icon("play")}${icon("pause")}</button>
    <input id="seek" type="range" min="0" max="0" step="any" value="0" aria-label="Position">
    <span id="time"></span>
    <button id="mute" type="button" aria-label="Mute" hidden>${icon("sound")}${icon("muted")}</button>
    <button id="fullscreen" type="button" aria-label="Full screen">${icon("fullscreen")}</button>
  </div>
</div>`;

export const STYLES = new CSSStyleSheet();
STYLES.replaceSync(`
:host { display: block; overflow: hidden; background: #000; color: #fff; font: 13px system-ui, sans-serif; }
:host([hidden]), [hidden] { display: none !important; }
#player { display: flex; flex-direction: column; height: 100%; max-height: inherit; outline: none; --aspect: 1.7778; --panes: 1; }
:host([compare]) #player { --panes: 2; }
#player:focus-visible #controls { box-shadow: inset 0 -2px var(--fgs-accent, #5ad1c0); }

#stage {
  position: relative; display: grid; place-content: center; flex: auto; min-height: 0; width: 100%;
  aspect-ratio: calc(var(--aspect) * var(--panes)); container-type: size;
}
figure {
  position: relative; grid-area: 1 / 1; margin: 0; aspect-ratio: var(--aspect);
  width: min(100cqw / var(--panes), 100cqh * var(--aspect));
}
video, canvas { position: absolute; width: 100%; height: 100%; object-fit: fill; }
figcaption {
  position: absolute; top: 8px; left: 8px; display: none; padding: 3px 8px; border-radius: 6px;
  background: #000a; font-variant-numeric: tabular-nums;
}
:host([compare]) #cut { grid-area: 1 / 2; }
:host([compare]) figcaption { display: block; }
:host(:not([compare])) .base-only #cut, :host(:not([regions])) #regions, .base-only #regions { visibility: hidden; }

#message { position: absolute; inset: 0; display: grid; place-items: center; margin: 0; padding: 1em; background: #000c; font-size: 15px; text-align: center; overflow-wrap: anywhere; }
#message:empty { display: none; }
.waiting #stage::after {
  content: ""; position: absolute; inset: 0; width: 36px; height: 36px; margin: auto; opacity: 0;
  border: 3px solid #fff4; border-top-color: #fff; border-radius: 50%; animation: turn 1s 0.3s linear infinite;
}
@keyframes turn { from { opacity: 1; } to { opacity: 1; rotate: 1turn; } }

#controls { display: flex; align-items: center; gap: 8px; padding: 2px 6px; background: #11151b; }
#time { color: #c5ccd6; font-variant-numeric: tabular-nums; white-space: nowrap; }
button { flex: none; width: 40px; height: 40px; padding: 8px; border: 0; border-radius: 8px; background: none; color: inherit; cursor: pointer; }
button:hover { background: #fff2; }
svg { display: block; fill: currentColor; }
.paused .pause-icon, #player:not(.paused) .play-icon, .muted .sound-icon, #player:not(.muted) .muted-icon { display: none; }
#seek {
  flex: 1; min-width: 0; height: 40px; margin: 0; appearance: none; cursor: pointer;
  background: linear-gradient(to right, var(--fgs-accent, #5ad1c0) var(--played, 0%), #fff7 0 var(--loaded, 0%), #fff3 0) center / 100% 4px no-repeat;
}
#seek::-webkit-slider-thumb { appearance: none; width: 12px; height: 12px; border-radius: 50%; background: #fff; }
#seek::-moz-range-thumb { width: 12px; height: 12px; border: 0; border-radius: 50%; background: #fff; }
`);
