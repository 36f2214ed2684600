// What the collector takes up: billed rows, storage, wasm memory, and the Worker's size and start.
import { gzippedWorkerBytes } from "../scripts/artifacts.ts";
import { Failure } from "../scripts/shell.ts";
import { largestBatchBody, singleBody, times } from "./events.ts";
import { ask, open, send } from "./http.ts";
import { BATCHES, type FilledLog, type Load, post, SINGLES } from "./ingest.ts";
import { figure, type Row } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";
import { forBoth, type Log, type Pair, type Project, type Subjects, withWorker } from "./runtime.ts";

const NEWLINE = 0x0a;
const COLD_STARTS = 7;

export async function storage(logs: Pair<FilledLog>): Promise<Row> {
  const bytes = await forBoth(logs, async (log) => {
    const usage = await ask<{ storage: { bytes: number } }>(log, "/v1/usage");
    return usage.storage.bytes / log.events;
  });
  const payloadBytes = median(times(1_000, () => singleBody().length));
  return {
    what: `storage for an event of ${figure(payloadBytes)} bytes`,
    collector: `${figure(bytes.collector)} bytes`,
    floor: `${figure(bytes.floor)} bytes`,
    result: { value: bytes.collector, digits: 0, mark: { atMost: 900 } },
  };
}

/** From the cursors of the runtime, which are what Cloudflare bills by. */
async function rowsWritten(log: Log, load: Load, requests: number): Promise<number> {
  // One at a time is the dearest case: no two requests share a commit.
  const alone = { ...load, connections: 1 };
  await post(log, alone, 1);
  await ask(log, "/__shim/startMeter", { project: log.id });
  await post(log, alone, requests);
  const { written } = await ask<{ written: number }>(log, "/__shim/readMeter", { project: log.id });
  return written / (requests * load.eventsARequest);
}

export async function billedRows(subjects: Subjects, projects: Pair<Project>, load: Load, requests: number) {
  const rows = await forBoth(projects, (project, name) =>
    withWorker(subjects[name], (worker) => rowsWritten(worker.reopen(project), load, requests), {
      shim: true,
    }),
  );
  return {
    what: `billed rows an event, in ${load.name}`,
    collector: figure(rows.collector, 3),
    floor: figure(rows.floor, 3),
    result: { value: rows.collector, digits: 3, mark: { atMost: 3 } },
  } satisfies Row;
}

/** Wasm memory never shrinks, so in a new runtime its size after the work is the work's peak. */
async function memoryAfter(log: Log): Promise<Row["result"]> {
  const sizes = await ask<number[]>(log, "/__memory");
  if (sizes.length !== 1) throw new Failure(`Expected one wasm instance, but saw ${sizes.length}.`);
  return { value: Math.max(...sizes) / 1e6, digits: 1, unit: " MB", mark: { atMost: 64 } };
}

export function memoryOfLargestBatches({ probed }: Subjects): Promise<Row> {
  return withWorker(probed, async (worker) => {
    const log = await worker.createLog();
    const rate = await post(
      log,
      { ...BATCHES, connections: 8, eventsARequest: 1, body: largestBatchBody },
      8,
    );
    return {
      what: "wasm memory in 8 concurrent batches of 5 MiB",
      collector: `took ${figure(8 / rate, 1)} s`,
      result: await memoryAfter(log),
    };
  });
}

async function countLines(stream: AsyncIterable<Buffer>): Promise<number> {
  let lines = 0;
  for await (const chunk of stream) {
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) lines++;
  }
  return lines;
}

export function memoryOfExport({ probed }: Subjects, filled: FilledLog): Promise<Row> {
  return withWorker(probed, async (worker) => {
    const log = worker.reopen(filled);
    const exported = open(log, "/v1/events/export?format=ndjson").then(countLines);
    const millis = await millisOf(() => exported);
    const events = await exported;
    if (events < filled.events) throw new Failure(`The export held ${events} of ${filled.events} events.`);
    return {
      what: `wasm memory in an export of ${figure(events)} events`,
      collector: `took ${figure(millis / 1000, 1)} s`,
      result: await memoryAfter(log),
    };
  });
}

export function workerSize({ collector, floor }: Subjects): Row {
  const bytes = gzippedWorkerBytes(collector.build);
  return {
    what: "the Worker, gzipped",
    collector: `${figure(bytes)} bytes`,
    floor: `${figure(gzippedWorkerBytes(floor.build))} bytes`,
    result: { value: bytes / 1e6, digits: 2, unit: " MB", mark: { atMost: 1 } },
  };
}

/** The runtime loads a Worker as it starts, so what loading costs is the difference from the floor. */
export async function coldStart(subjects: Subjects, projects: Pair<Project>): Promise<Row[]> {
  const contenders = await forBoth(projects, async (project, name) => ({ project, subject: subjects[name] }));
  const starts = await alternate(COLD_STARTS, contenders, ({ project, subject }) => {
    const began = performance.now();
    return withWorker(subject, async (worker) => ({
      load: performance.now() - began,
      firstPost: await millisOf(() => send(worker.reopen(project), SINGLES.path, singleBody())),
    }));
  });
  const row = (what: string, part: "load" | "firstPost") => ({
    what,
    collector: `${figure(median(starts.collector.map((start) => start[part])))} ms`,
    floor: `${figure(median(starts.floor.map((start) => start[part])))} ms`,
  });
  return [
    row("cold start: the runtime starts and loads the Worker", "load"),
    row("cold start: the first post, with a cold key and object", "firstPost"),
  ];
}
