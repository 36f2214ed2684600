// The CPU time of each kind of request, in the Worker and in the objects, beside the Free plan's limit.
import { startStrict } from "../tests/harness/strict.mjs";
import { SMALL } from "./events/small.ts";
import { ask, type Endpoint, send } from "./http.ts";
import { BATCHES, SINGLES } from "./load.ts";
import type { Plan } from "./plan.ts";
import { figure, printRow } from "./report.ts";

const FREE_PLAN_MILLIS = 10;

type Request = [what: string, times: number, send: (log: Endpoint) => Promise<unknown>];

const batch = (events: number) => (log: Endpoint) => send(log, BATCHES.path, batchOf(events));
const read = (path: string) => (log: Endpoint) => send(log, path);

function batchOf(events: number): Buffer {
  return Buffer.from(`[${Array.from({ length: events }, () => SINGLES.body(SMALL)).join()}]`);
}

const REQUESTS: Request[] = [
  ["a single post", 400, (log) => send(log, SINGLES.path, SINGLES.body(SMALL))],
  ["a batch of 100", 100, batch(100)],
  ["a batch of 1,000, as `import` sends", 20, batch(1000)],
  ["a batch of 10,000", 4, batch(10_000)],
  ["a page of 100", 100, read("/v1/events?limit=100")],
  ["a histogram with a word", 100, read("/v1/events/histogram?query=login")],
  ["1,000 entries, as `verify` reads", 20, read("/v1/log?limit=1000")],
  ["one part of an export", 4, read("/v1/events/export?end_mark=true")],
];

/** The strict mode gives the Worker an isolate of its own, and times the wasm in each. */
export async function cpuTimes({ subjects, scaled }: Plan): Promise<void> {
  const strict = await startStrict({ edges: 1, delayMillis: 0, build: subjects.collector.builds.bare });
  try {
    const url = strict.edges[0]?.url ?? "";
    const admin = { url, credential: strict.adminToken };
    const settings = { name: "bench", rate_limit: { per_second: 100_000, burst: 100_000 } };
    const { key } = await ask<{ key: { secret: string } }>(admin, "/v1/projects", settings);
    const log = { url, credential: key.secret };
    const busyMillis = async (): Promise<number[]> =>
      (await strict.reports()).map((report) => report.busyMillis);
    for (const [what, times, request] of REQUESTS) {
      // The first requests run code that has not been optimised yet.
      for (let count = 0; count < scaled(times / 4); count++) await request(log);
      const before = await busyMillis();
      for (let count = 0; count < scaled(times); count++) await request(log);
      const [objects = 0, worker = 0] = (await busyMillis()).map(
        (millis, at) => (millis - (before[at] ?? 0)) / scaled(times),
      );
      printRow({
        what: `${what}, in the Worker`,
        collector: `and ${figure(objects, 1)} ms in the objects`,
        result: { value: worker, digits: 1, unit: " ms", target: { atMost: FREE_PLAN_MILLIS } },
      });
    }
  } finally {
    await strict.stop();
  }
}
