// What writes cost a reader, and what the costliest reads cost a writer.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../scripts/shell.ts";
import { timePages } from "./distinct.ts";
import { characters, times } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { type Endpoint, send } from "./http.ts";
import { BATCH_EVENTS, BATCHES, SINGLES } from "./load.ts";
import { describe, type FilledLog, filled, withLogs } from "./logs.ts";
import { type Plan, smallSizes } from "./plan.ts";
import { settle } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { median, millisOf, sum } from "./rounds.ts";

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

/** Reads until `end`, and then hangs up. Gives the number of answers. */
async function readCostly({ url, credential }: Endpoint, end: AbortSignal): Promise<number> {
  const options = { headers: { authorization: `Bearer ${credential}` }, signal: end };
  for (let answers = 0; ; answers++) {
    try {
      const response = await fetch(url + costliestPath(), options);
      const body = await response.text();
      if (!response.ok) throw new Failure(`The costliest read answered ${response.status}: ${body}`);
    } catch (error) {
      if (end.aborted) return answers;
      throw error;
    }
  }
}

async function writesDuringCostlyReads(plan: Plan, log: FilledLog, writer: Endpoint): Promise<void> {
  const write = () => send(writer, SINGLES.path, SINGLES.body(log.kind));
  await write();
  const end = AbortSignal.timeout(plan.scaled(LOAD_MILLIS));
  const [writes, answers] = await Promise.all([
    sample(end, write),
    Promise.all(times(COSTLY_READS, () => readCostly(log, end))),
  ]);
  const stopping = await millisOf(() => settle(log));
  printRow({
    what: `another key's longest write while ${COSTLY_READS} of the costliest reads run, at ${describe(log)}`,
    collector: `${writes.length} writes, median ${figure(median(writes))} ms; ${sum(answers)} reads ended; all was quiet ${figure(stopping / 1000, 1)} s after the rest hung up`,
    result: { value: Math.max(...writes) / 1000, digits: 2, unit: " s", target: { atMost: 0.5 } },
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
