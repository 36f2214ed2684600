// What writes cost a reader, and what the costliest reads cost a writer.
import { setMaxListeners } from "node:events";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { timePages } from "./distinct.ts";
import { characters, times } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { type Endpoint, send } from "./http.ts";
import { BATCH_EVENTS, BATCHES, SINGLES } from "./load.ts";
import { describe, type FilledLog, filled, withLogs } from "./logs.ts";
import { type Plan, smallSizes } from "./plan.ts";
import { settle } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { median, millisOf } from "./rounds.ts";

const LOAD_MILLIS = 8_000;
const SAMPLE_MILLIS = 20;
const COSTLY_READS = 8;
/** As many as a `where` may have. */
const TERMS = 128;

/** Times `request` again and again, with a pause before each, until `end`. */
async function sample(end: AbortSignal, request: () => Promise<unknown>): Promise<number[]> {
  const millis = [];
  do {
    await sleep(SAMPLE_MILLIS);
    millis.push(await millisOf(request));
  } while (!end.aborted);
  return millis;
}

/** Sends each batch at its time, whether or not the earlier ones have been answered. */
async function postAtRate(log: FilledLog, eventsPerSecond: number, millis: number): Promise<void> {
  const interval = (BATCH_EVENTS * 1000) / eventsPerSecond;
  const bodies = times(Math.ceil(millis / interval), () => BATCHES.body(log.kind));
  await Promise.all(bodies.map((body, at) => sleep(at * interval).then(() => send(log, BATCHES.path, body))));
}

async function pagesDuringBatches(plan: Plan, log: FilledLog): Promise<void> {
  const millis = plan.scaled(LOAD_MILLIS);
  const pages = (during: number) => sample(AbortSignal.timeout(during), () => send(log, "/v1/events"));
  const rate = log.events / log.seconds / 2;
  await timePages(log);
  const quiet = median(await pages(Math.ceil(millis / 4)));
  const [, busy] = await Promise.all([postAtRate(log, rate, millis), pages(millis)]);
  await settle(log);
  printRow({
    what: `the median page while ${figure(rate)} events/s arrive in batches, which is half the filling's rate`,
    collector: `${figure(median(busy), 2)} against ${figure(quiet, 2)} ms; the longest took ${figure(Math.max(...busy))} ms`,
    result: { value: median(busy) / quiet, digits: 1, target: { atMost: 3 } },
  });
}

/** Every term has to be sought inside every value, and nearly every event is then a group of its own. */
function costliestPath(): string {
  const term = () => `*${characters("0123456789abcdef", 2)}*${characters("0123456789abcdef", 1)}*`;
  const where = encodeURIComponent(times(TERMS, term).join(" OR "));
  return `/v1/events/aggregate?by=target_id&by=summary&by=actor_id&by=action&distinct=ip&limit=1000&where=${where}`;
}

/** Gives the answer's status, or nothing if `end` came first. It then resets the connection, which the runtime notices. */
function askUntil(
  end: AbortSignal,
  { url, credential }: Endpoint,
  path: string,
): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    const options = { agent: false, headers: { authorization: `Bearer ${credential}` } };
    const request = get(url + path, options, (response) => resolve(response.resume().statusCode));
    request.on("error", reject);
    end.addEventListener("abort", () => {
      resolve(undefined);
      if (!request.destroyed) request.socket?.resetAndDestroy();
    });
  });
}

/** Reads until `end`, or until an answer is not 200. Gives each answer's status. */
async function readCostly(log: Endpoint, end: AbortSignal): Promise<number[]> {
  const statuses: number[] = [];
  while (!end.aborted && (statuses.at(-1) ?? 200) === 200) {
    const status = await askUntil(end, log, costliestPath());
    if (status) statuses.push(status);
  }
  return statuses;
}

async function writesDuringCostlyReads(plan: Plan, log: FilledLog, writer: Endpoint): Promise<void> {
  const write = () => send(writer, SINGLES.path, SINGLES.body(log.kind));
  await write();
  const end = AbortSignal.timeout(plan.scaled(LOAD_MILLIS));
  setMaxListeners(0, end);
  const [writes, answers] = await Promise.all([
    sample(end, write),
    Promise.all(times(COSTLY_READS, () => readCostly(log, end))),
  ]);
  const stopping = await millisOf(() => settle(log));
  const refusal = answers.flat().find((status) => status !== 200);
  const outcome = refusal
    ? `no figure, since a read got ${refusal}`
    : `${answers.flat().length} reads ended, and the rest stopped within ${figure(stopping / 1000, 1)} s of hanging up`;
  const value = Math.max(...writes) / 1000;
  printRow({
    what: `another key's longest write while ${COSTLY_READS} of the costliest reads run, at ${describe(log)}`,
    collector: `${writes.length} writes, median ${figure(median(writes))} ms; ${outcome}`,
    result: refusal ? undefined : { value, digits: 2, unit: " s", target: { atMost: 0.5 } },
  });
}

export async function contention(plan: Plan): Promise<void> {
  if (!smallSizes(plan)) return;
  const project = await filled(plan, SMALL, "small");
  await withLogs(plan, (worker) => pagesDuringBatches(plan, worker.reopen(project)));
  await withLogs(plan, async (worker) =>
    writesDuringCostlyReads(plan, worker.reopen(project), await worker.withAnotherKey(project)),
  );
}
