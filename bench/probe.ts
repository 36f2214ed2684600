// Asks workers/probed.js what the objects have done.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../scripts/shell.ts";
import { ask, type Endpoint } from "./http.ts";
import { figure, type Row } from "./report.ts";

const POLL_MILLIS = 100;
const TIMEOUT_MINUTES = 30;

/** workers/activity.js explains the members. */
export interface Activity {
  busy: boolean;
  lastEnd: number;
  waits: [from: number, to: number][];
  rowsWritten: number;
  alarmChanges: number;
  alarmsRung: number;
  longestCallMillis: number;
  longestAlarmMillis: number;
  head: { requests: number; millis: number; longestMillis: number };
  memories: number[];
  rowsRead: Record<string, number>;
}

/** The rows, the longest steps and the peak of memory, over two runtimes. The rest is the later one's. */
export function combined(earlier: Activity, later: Activity): Activity {
  return {
    ...later,
    rowsWritten: earlier.rowsWritten + later.rowsWritten,
    longestCallMillis: Math.max(earlier.longestCallMillis, later.longestCallMillis),
    longestAlarmMillis: Math.max(earlier.longestAlarmMillis, later.longestAlarmMillis),
    memories: later.memories.map((bytes, at) => Math.max(bytes, earlier.memories[at] ?? 0)),
  };
}

export const readProbe = (worker: Endpoint, horizonMillis = Infinity) =>
  ask<Activity>(worker, `/__probe?horizon=${horizonMillis}`);
export const resetProbe = (worker: Endpoint) => ask<Activity>(worker, "/__probe/reset");

/**
 * Waits until no call is in flight and no alarm is due within `horizonMillis`. Two polls in a row must agree,
 * because one could fall between two steps of the work.
 */
export async function settle(worker: Endpoint, horizonMillis = Infinity): Promise<Activity> {
  const deadline = Date.now() + TIMEOUT_MINUTES * 60_000;
  let before = await readProbe(worker, horizonMillis);
  while (Date.now() < deadline) {
    await sleep(POLL_MILLIS);
    const now = await readProbe(worker, horizonMillis);
    if (!before.busy && !now.busy && now.lastEnd === before.lastEnd) return now;
    before = now;
  }
  throw new Failure(`The background work had not ended after ${TIMEOUT_MINUTES} minutes.`);
}

/** How long the work went on after the instant `since`, less the time spent only waiting for an alarm. */
export function workedAfter(since: number, { lastEnd, waits }: Activity): number {
  const idle = waits.reduce((total, [from, to]) => total + Math.max(0, to - Math.max(from, since)), 0);
  return Math.max(0, lastEnd - since - idle);
}

export function longestStepRow(during: string, { longestCallMillis, longestAlarmMillis }: Activity): Row {
  const value = Math.max(longestCallMillis, longestAlarmMillis) / 1000;
  return {
    what: `the longest background step, ${during}`,
    collector: `a call to a volume ${figure(longestCallMillis)} ms, an alarm ${figure(longestAlarmMillis)} ms`,
    result: { value, digits: 2, unit: " s", target: { atMost: 0.5 } },
  };
}

/** Wasm memory never shrinks, so in a new runtime its size after the work is the work's peak. */
export function memoryRow(what: string, remark: string, { memories }: Activity): Row {
  if (memories.length !== 1) throw new Failure(`Expected one wasm instance, but saw ${memories.length}.`);
  return {
    what: `wasm memory ${what}`,
    collector: remark,
    result: { value: Math.max(...memories) / 1e6, digits: 1, unit: " MB", target: { atMost: 64 } },
  };
}
