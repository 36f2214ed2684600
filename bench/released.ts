// Logs of small events that a released build has filled, and what that build answers about them.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { announce } from "../scripts/shell.ts";
import { SMALL } from "./events/small.ts";
import { describe, type Filled, fillInStages } from "./logs.ts";
import { type Plan, type Sizes, smallSizes } from "./plan.ts";
import { figure, printRow } from "./report.ts";
import type { Subject } from "./runtime.ts";

export interface ReleasedLog {
  /** The released build, with the state that holds this log. */
  subject: Subject;
  log: Filled;
  /** Where the state lies, and whatever else is kept with it. */
  folder: string;
}

/** Reads a file of JSON, after making it if it is not there. */
export async function kept<T>(file: string, make: () => Promise<T>): Promise<T> {
  if (!existsSync(file)) writeFileSync(file, JSON.stringify(await make()));
  return JSON.parse(readFileSync(file, "utf8"));
}

/** Fills the log unless an earlier run has. Without a released build, it prints a row that says so. */
export async function releasedLog(plan: Plan, size: keyof Sizes<number>): Promise<ReleasedLog | undefined> {
  const { released, scratch } = plan.subjects;
  const events = smallSizes(plan)?.[size];
  if (!events) return;
  if (!released) {
    printRow({ what: "The released build was left out: --released names its folder.", collector: "" });
    return;
  }
  const folder = resolve(plan.releasedState ?? scratch, `released-${events}-${plan.volumeBytes}`);
  const subject = { ...released, state: join(folder, "state") };
  const log = await kept(join(folder, "log.json"), () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    announce(`Filling a log of the released build with ${figure(events)} small events`);
    return fillInStages(plan, subject, SMALL, events, [1]);
  });
  return { subject, folder, log: { ...log, kind: SMALL } };
}

export function printReleasedFilling({ log }: ReleasedLog): void {
  printRow({
    what: `the released build's log of ${describe(log)}`,
    collector: `filled in ${figure(log.seconds)} s, ${figure(log.storage.bytes / log.events)} bytes an event`,
  });
}
