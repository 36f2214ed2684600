// What a run is to measure, and how hard.
import type { Kind } from "./events/kind.ts";
import { SMALL } from "./events/small.ts";
import { printRow } from "./report.ts";
import type { Subjects } from "./runtime.ts";

export interface Sizes<T> {
  small: T;
  large: T;
}

export interface Plan {
  subjects: Subjects;
  /** Each kind of event, with the events in its two logs. */
  kinds: Map<Kind, Sizes<number>>;
  volumeBytes: number;
  rounds: number;
  /** Scales a count of requests or events by the run's effort. At least 1. */
  scaled(count: number): number;
  /** The `edge-audit` command to time, in place of this checkout's. */
  command?: string;
  /** The `edge-audit` command that is to verify the large log. */
  verifier?: string;
  /** The folder that keeps the released build's logs from one run to the next. */
  releasedState?: string;
  /** Whether the log that `move` has moved serves later parts as the large one. */
  reusesMoved: boolean;
}

/** For a part that needs small events. If the run has none, it prints a row that says so. */
export function smallSizes(plan: Plan): Sizes<number> | undefined {
  const sizes = plan.kinds.get(SMALL);
  if (!sizes) {
    printRow({ what: "This part was left out: it needs small events, and --kinds has none.", collector: "" });
  }
  return sizes;
}
