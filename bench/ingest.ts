// How fast events go in: against the floor, and into a large log against a small one.
import { batchBody, singleBody, times } from "./events.ts";
import { inParallel, send } from "./http.ts";
import { figure, type Row } from "./report.ts";
import { alternate, median, millisOf, sum } from "./rounds.ts";
import { forBoth, type Log, type Pair, type Running } from "./runtime.ts";

const BATCH_EVENTS = 500;

export interface Load {
  name: string;
  path: string;
  connections: number;
  eventsARequest: number;
  body(): Buffer;
}

export const SINGLES: Load = {
  name: "single posts",
  path: "/v1/events",
  connections: 32,
  eventsARequest: 1,
  body: singleBody,
};

export const BATCHES: Load = {
  name: `batches of ${BATCH_EVENTS}`,
  path: "/v1/events/batch",
  connections: 4,
  eventsARequest: BATCH_EVENTS,
  body: () => batchBody(BATCH_EVENTS),
};

export interface Sizes<T> {
  small: T;
  large: T;
}

/** A log of a known size, with the ids of events from all over it. */
export type FilledLog = Log & { events: number; sampleIds: string[] };

/** Posts `requests` bodies, which are made before the clock starts. Returns events a second. */
export async function post(log: Log, load: Load, requests: number): Promise<number> {
  const bodies = times(requests, load.body);
  const millis = await millisOf(() =>
    inParallel(load.connections, bodies, (body) => send(log, load.path, body)),
  );
  return (requests * load.eventsARequest * 1000) / millis;
}

export async function againstFloor(workers: Pair<Running>, load: Load, rounds: number, requests: number) {
  const logs = await forBoth(workers, (worker) => worker.createLog());
  // Untimed, so that V8 has optimised both the wasm and the JavaScript.
  await forBoth(logs, (log) => post(log, load, requests));
  const rates = await alternate(rounds, logs, (log) => post(log, load, requests));
  const ratios = rates.collector.map((rate, round) => rate / (rates.floor[round] as number));
  const range = `${figure(Math.min(...ratios), 2)} to ${figure(Math.max(...ratios), 2)}`;
  return {
    what: `${load.name}, ${load.connections} connections (rounds: ${range})`,
    collector: `${figure(median(rates.collector))} events/s`,
    floor: `${figure(median(rates.floor))} events/s`,
    result: { value: median(ratios), digits: 2, mark: { atLeast: 0.6 } },
  } satisfies Row;
}

export async function fill(worker: Running, events: number): Promise<FilledLog> {
  const log = await worker.createLog();
  const sampleIds: string[] = [];
  const counts = Array.from({ length: Math.ceil(events / BATCH_EVENTS) }, (_, batch) =>
    Math.min(BATCH_EVENTS, events - batch * BATCH_EVENTS),
  );
  await inParallel(BATCHES.connections, counts, async (count) => {
    const answer = await send(log, BATCHES.path, batchBody(count));
    sampleIds.push(JSON.parse(String(answer)).data[0].id);
  });
  return { ...log, events, sampleIds };
}

/** Adds about half of the small log's size to each log. */
export async function ingestAtSize(logs: Pair<Sizes<FilledLog>>, rounds: number): Promise<Row> {
  const { small, large } = logs.collector;
  const requests = Math.ceil(small.events / 2 / rounds / BATCH_EVENTS);
  const rates = await forBoth(logs, async (sizes) => {
    const byRound = await alternate(rounds, sizes, (log) => post(log, BATCHES, requests));
    // Over the whole time, not a median, which would drop the rounds in which an index is merged.
    const overall = (each: number[]) => rounds / sum(each.map((rate) => 1 / rate));
    return { small: overall(byRound.small), large: overall(byRound.large) };
  });
  const both = (rate: Sizes<number>) => `${figure(rate.small)}, then ${figure(rate.large)} events/s`;
  return {
    what: `ingest at ${figure(small.events)} events, then at ${figure(large.events)}`,
    collector: both(rates.collector),
    floor: both(rates.floor),
    result: { value: rates.collector.large / rates.collector.small, digits: 2, mark: { atLeast: 0.8 } },
  };
}
