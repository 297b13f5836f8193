/** The links that a player is given, and the markup that puts the same player on another site. */

import { element } from "./elements.js";

/** @import { Video } from "./api.js" */

const COPIED_MILLISECONDS = 2000;

/**
 * @param {Video} video
 * @param {string} route
 */
export function urlOf(video, route, token = "") {
  return new URL(`v1/videos/${video.id}/${route}?${new URLSearchParams({ token })}`, document.baseURI).href;
}

/**
 * The captions and the storyboard.
 * @param {Video} video
 * @param {string} token
 */
export function tracksOf(video, token) {
  const captions = video.captions.map(({ language, label }) => {
    const src = urlOf(video, `captions/${encodeURIComponent(language)}`, token);
    return { kind: "captions", srclang: language, ...(label ? { label } : {}), src };
  });
  const storyboard = { kind: "metadata", label: "thumbnails", src: urlOf(video, "storyboard", token) };
  return [...captions, ...video.state === "live" ? [] : [storyboard]].map((fields) =>
    Object.assign(document.createElement("track"), fields)
  );
}

/**
 * @param {Video} video
 * @param {string} token
 */
export function showSnippet(video, token) {
  element("#snippet").textContent = [
    `<script type="module" src="${new URL("../fgs-player.js", import.meta.url)}"></script>`,
    `<fgs-player crossorigin src="${urlOf(video, "stream", token)}"`,
    `    poster="${urlOf(video, "thumbnail", token)}">`,
    ...tracksOf(video, token).map((track) => `  ${track.outerHTML}`), // which escapes a label
    "</fgs-player>",
  ].join("\n");
}

export function connectCopying() {
  const button = element("#copy"), snippet = element("#snippet");
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(snippet.textContent ?? "");
      button.textContent = "Copied";
    } catch {
      getSelection()?.selectAllChildren(snippet); // a page without HTTPS has no clipboard
      button.textContent = "Selected: copy it now";
    }
    setTimeout(() => button.textContent = "Copy", COPIED_MILLISECONDS);
  };
}
