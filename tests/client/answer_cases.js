/** Prints the player's answers to shared_cases.json. */

import { parseRate } from "../../service/web/player/rates.js";
import { Rule } from "../../service/web/player/rule.js";

/** @param {{seen?: [number, number][], ask: [string, ...never[]]}} question */
function answer({ seen = [], ask: [name, first, second] }) {
  const rule = new Rule();
  for (const [size, seconds] of seen) rule.observe(size, seconds);
  if (name === "rate") return rule.rate;
  if (name === "most_ahead") return rule.mostAhead(first);
  if (name === "plan") return rule.plan(first, second);
  if (name === "top_up") return rule.topUp(first);
  try {
    return parseRate(first);
  } catch {
    return "refused";
  }
}

const cases = JSON.parse(Deno.readTextFileSync(new URL("shared_cases.json", import.meta.url)));
console.log(JSON.stringify(cases.map(answer), (_, value) => value === Infinity ? "Infinity" : value));
