// The filled logs. Each is filled when a part first needs it, and then serves the other parts too.
import { announce } from "../scripts/shell.ts";
import type { Kind } from "./events/kind.ts";
import { withRareValues } from "./events/rare.ts";
import { SMALL } from "./events/small.ts";
import { ask, type Endpoint, inParallel, send } from "./http.ts";
import { BATCHES, batchesOf } from "./load.ts";
import type { Plan, Sizes } from "./plan.ts";
import { type Activity, combined, resetProbe, settle, workedAfter } from "./probe.ts";
import { figure } from "./report.ts";
import { sum } from "./rounds.ts";
import { countRowsRead, type RowsRead } from "./rows-read.ts";
import { type Log, type Project, type Running, type Subject, withWorker } from "./runtime.ts";

export interface Storage {
  bytes: number;
  volumes: number;
  backlog: number;
  erasures_pending: number;
}

export interface Filled extends Project {
  kind: Kind;
  events: number;
  sentBytes: number;
  /** Of events from all over the log. */
  sampleIds: string[];
  /** These three are from the end of the filling, with its background work done. */
  seconds: number;
  storage: Storage;
  activity: Activity;
  /** Of a log of small events: words that one event has each. */
  needles: string[];
  /** Taken at each stop of the filling. */
  rowsRead: RowsRead[];
  /** Whether a released build filled it, so that `seconds` and `activity` are not this build's. */
  isMoved?: boolean;
}

export type FilledLog = Filled & Endpoint;

export async function storageOf(log: Log): Promise<Storage> {
  return (await ask<{ storage: Storage }>(log, "/v1/usage")).storage;
}

export async function fill(log: Log, kind: Kind, events: number): Promise<FilledLog> {
  const sampleIds: string[] = [];
  let sentBytes = 0;
  await resetProbe(log);
  const start = Date.now();
  await inParallel(BATCHES.connections, batchesOf(kind, events), async (body) => {
    sentBytes += body.length;
    const { data } = JSON.parse(String(await send(log, BATCHES.path, body)));
    sampleIds.push(data[sampleIds.length % data.length].id);
  });
  const acknowledgedAt = Date.now();
  const activity = await settle(log);
  const seconds = (acknowledgedAt - start + workedAfter(acknowledgedAt, activity)) / 1000;
  const storage = await storageOf(log);
  return {
    ...log,
    kind,
    events,
    sentBytes,
    sampleIds,
    seconds,
    activity,
    storage,
    needles: [],
    rowsRead: [],
  };
}

/** Fills a new log up to each of these shares of its events in turn, and counts what reads cost at each stop. */
export async function fillInStages(
  { volumeBytes }: Plan,
  subject: Subject,
  kind: Kind,
  total: number,
  shares: number[],
): Promise<Filled> {
  const needles: string[] = [];
  const source = kind === SMALL ? withRareValues(total, needles) : kind;
  const stages: Filled[] = [];
  const rowsRead: RowsRead[] = [];
  const sumOf = (part: "events" | "sentBytes" | "seconds") => sum(stages.map((stage) => stage[part]));
  for (const share of shares) {
    const events = Math.round(total * share);
    const fillMore = async (worker: Running) => {
      const log = stages[0] ? worker.reopen(stages[0]) : await worker.createLog(kind);
      const stage = await fill(log, source, events - sumOf("events"));
      // The first search ships the tail and has it indexed, which is no part of any later one.
      await send(log, "/v1/events?query=absent");
      await settle(log);
      return stage;
    };
    const stage = await withWorker(subject, fillMore, { volumeBytes, countRows: true });
    stages.push(stage);
    if (shares.length > 1) rowsRead.push(await countRowsRead(subject, { ...stage, events, needles }));
  }
  return {
    ...(stages.at(-1) as Filled),
    kind,
    events: total,
    sentBytes: sumOf("sentBytes"),
    seconds: sumOf("seconds"),
    sampleIds: stages.flatMap((stage) => stage.sampleIds),
    activity: stages.map((stage) => stage.activity).reduce(combined),
    needles,
    rowsRead,
  };
}

/** A runtime for the filled logs, whose volumes are small enough that the large one has several. */
export function withLogs<T>(plan: Plan, use: (worker: Running) => Promise<T>): Promise<T> {
  return withWorker(plan.subjects.collector, use, { volumeBytes: plan.volumeBytes });
}

/** The shares of the large log of small events at which its filling stops. */
const STOPS = [0.1, 0.3, 1];

const logs = new Map<string, Filled>();

export function useInPlaceOfLarge(log: Filled): void {
  logs.set(`${log.kind.name} large`, log);
}

/** Starts a runtime of its own, so call it while no other has the collector's state open. */
export async function filled(plan: Plan, kind: Kind, size: keyof Sizes<number>): Promise<Filled> {
  const name = `${kind.name} ${size}`;
  const known = logs.get(name);
  if (known) return known;
  const events = (plan.kinds.get(kind) as Sizes<number>)[size];
  announce(`Filling a log with ${figure(events)} ${kind.name} events`);
  const stops = kind === SMALL && size === "large" ? STOPS : [1];
  const log = await fillInStages(plan, plan.subjects.collector, kind, events, stops);
  logs.set(name, log);
  return log;
}

export const describe = ({ kind, events, storage }: Filled) =>
  `${figure(events)} ${kind.name} events in ${storage.volumes} ${storage.volumes === 1 ? "volume" : "volumes"}`;
