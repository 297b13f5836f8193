/** `deno check` holds the declarations to the element, and to the way that a TypeScript page uses them. */

import type { FgsPlayer as Declared } from "../../service/web/fgs-player.d.ts";
import { FgsPlayer } from "../../service/web/fgs-player.js";

export const implemented: Declared = new FgsPlayer();

const player = document.createElement("fgs-player");
player.rate = 250_000;
player.renewSrc = async (expired) => await (await fetch(`link?for=${expired.length}`)).text();
export const values: [string, number, number | undefined] = [player.rate, player.buffered.length, player.error?.code];
// @ts-expect-error: it is read-only
player.duration = 1;
