// The rows that Cloudflare bills as written, by the runtime's own counters, over a head and its volumes.
import type { Kind } from "./events/kind.ts";
import { times } from "./events/random.ts";
import { BATCH_EVENTS, BATCHES, KEYED_SINGLES, type Load, post, SINGLES } from "./load.ts";
import type { Plan } from "./plan.ts";
import { readProbe, resetProbe, settle } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { type Log, type Subject, withWorker } from "./runtime.ts";

export const ROWS_IN_BATCHES = { atMost: 0.1 };
export const ROWS_IN_SINGLES = { atMost: 2.3 };

const POSTS_PER_SHIPMENT = 256;
const SHIPMENTS = 4;
const SEGMENTS = 9;

/** The load is sent in `bursts` of `requests` each, and all background work finishes after each burst. */
interface Traffic {
  load: Load;
  bursts: number;
  requests: number;
}

/** A pause after each shipment has it indexed by itself, as a slow sender's would be. */
export const singlePosts = (scaled: Plan["scaled"], load = SINGLES): Traffic => ({
  load,
  bursts: scaled(SHIPMENTS),
  requests: POSTS_PER_SHIPMENT,
});

/** What `prepare` does to the new log is not counted. */
export function rowsPerEvent(
  subject: Subject,
  kind: Kind,
  { load, bursts, requests }: Traffic,
  prepare?: (log: Log) => Promise<unknown>,
) {
  // One at a time is the most expensive case: no two requests share a commit.
  const alone = { ...load, connections: 1 };
  const bodies = (count: number) => times(count, () => load.body(kind));
  return withWorker(
    subject,
    async (worker) => {
      const log = await worker.createLog(kind);
      await post(log, alone, bodies(1));
      await prepare?.(log);
      await settle(log);
      await resetProbe(log);
      for (let burst = 0; burst < bursts; burst++) {
        await post(log, alone, bodies(requests));
        await settle(log);
      }
      return (await readProbe(log)).rowsWritten / (bursts * requests * load.eventsPerRequest);
    },
    { countRows: true },
  );
}

export async function billedRows({ subjects, kinds, scaled }: Plan): Promise<void> {
  for (const kind of kinds.keys()) {
    const batches = scaled((SEGMENTS * kind.eventsPerSegment) / BATCH_EVENTS);
    for (const { load, bursts, requests, target } of [
      { load: BATCHES, bursts: 1, requests: batches, target: ROWS_IN_BATCHES },
      { ...singlePosts(scaled), target: ROWS_IN_SINGLES },
      { ...singlePosts(scaled, KEYED_SINGLES), target: { atMost: 4.3 } },
    ]) {
      const value = await rowsPerEvent(subjects.collector, kind, { load, bursts, requests });
      printRow({
        what: `${kind.name}: billed rows an event, in ${figure(bursts * requests)} ${load.name}`,
        collector: figure(value, 3),
        other: load.headers
          ? ""
          : figure(await rowsPerEvent(subjects.baseline, kind, { load, bursts: 1, requests: 4 }), 3),
        result: { value, digits: 3, target },
      });
    }
  }
}
