/** Prints the player's answers to edge_cases.json. */

import { Edge } from "../../service/web/player/edge.js";

/** @param {{stalls?: number, seen?: Parameters<Edge["announce"]>[], ask: [string, number, number, number]}} question */
function answer({ stalls = 0, seen = [], ask: [name, first, second, third] }) {
  const edge = new Edge();
  while (stalls--) edge.stall();
  for (const segment of seen) edge.announce(...segment);
  if (name === "behind") return edge.behind(first, second);
  return name === "speed" ? Edge.speed(first) : Edge.plan(first, second, third);
}

console.log(JSON.stringify(JSON.parse(Deno.readTextFileSync(new URL("edge_cases.json", import.meta.url))).map(answer)));
