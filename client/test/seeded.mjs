// Random numbers that a seed repeats.

import { createHash } from "node:crypto";

/** Gives a function for the next whole number below its argument. */
export function seeded(seed) {
  let drawn = 0;
  return (below) => createHash("sha256").update(`${seed} ${drawn++}`).digest().readUInt32BE() % below;
}
