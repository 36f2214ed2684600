// What feeds, alerts and sinks add to the cost of a write, and how soon they hear of one. Always with small events.
import type { Plan } from "../plan.ts";
import { cpuWithFollowers } from "./cpu.ts";
import { delays } from "./delays.ts";
import { withReceiver } from "./receiver.ts";
import { rowsWithFollowers } from "./rows.ts";

export function followers(plan: Plan): Promise<void> {
  return withReceiver(async (receiver) => {
    await cpuWithFollowers(plan, receiver);
    await rowsWithFollowers(plan, receiver);
    await delays(plan, receiver);
  });
}
