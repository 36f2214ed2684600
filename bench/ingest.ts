// Ingest throughput, compared with the baseline (a minimal JavaScript Worker) or the peer (PostgreSQL).
import { CLOUDTRAIL } from "./events/cloudtrail.ts";
import type { Kind } from "./events/kind.ts";
import { times } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { BATCH_EVENTS, BATCHES, type Load, SINGLES, type Timing, timeRound } from "./load.ts";
import type { Plan } from "./plan.ts";
import { figure, printRow, type Row } from "./report.ts";
import { alternate, median, sum } from "./rounds.ts";
import { withWorker } from "./runtime.ts";

const SINGLES_PER_ROUND = 3_000;
const SEGMENTS_PER_ROUND = 2;
/** Against the baseline, by kind of event. */
const SINGLE_TARGETS = { [SMALL.name]: 1, [CLOUDTRAIL.name]: 0.95 };
const BATCH_TARGETS = { [SMALL.name]: 1.8, [CLOUDTRAIL.name]: 0.7 };

/** Makes an empty log, and gives the function that times a round of bodies into it. */
export type Writer = (kind: Kind, load: Load) => Promise<(bodies: Buffer[]) => Promise<Timing>>;

interface Race {
  events: number;
  collector: Timing[];
  other: Timing[];
}

async function race(plan: Plan, kind: Kind, load: Load, other: Writer): Promise<Race> {
  const batches = (SEGMENTS_PER_ROUND * kind.eventsPerSegment) / BATCH_EVENTS;
  const requests = plan.scaled(load === SINGLES ? SINGLES_PER_ROUND : batches);
  return withWorker(plan.subjects.collector, async (worker) => {
    const log = await worker.createLog(kind);
    const contenders = {
      collector: (bodies: Buffer[]) => timeRound(log, load, bodies),
      other: await other(kind, load),
    };
    const run = (rounds: number) =>
      alternate(rounds, contenders, (round) => round(times(requests, () => load.body(kind))));
    // Not counted, so that V8 has optimised both the wasm and the JavaScript.
    await run(1);
    return { events: requests * load.eventsPerRequest, ...(await run(plan.rounds)) };
  });
}

/** Over all rounds together, not a median, which would drop the rounds in which segments are merged. */
function raceRow(what: string, race: Race, until: keyof Timing, atLeast?: number): Row {
  const ours = race.collector.map((timing) => timing[until]);
  const theirs = race.other.map((timing) => timing.acknowledged);
  const ratios = ours.map((millis, round) => (theirs[round] as number) / millis);
  const least = Math.min(...ratios);
  const middle = median(ratios);
  const most = Math.max(...ratios);
  const spread = `${figure(least, 2)} to ${figure(most, 2)}, median ${figure(middle, 2)}`;
  const rate = (millis: number[]) => `${figure((race.events * millis.length * 1000) / sum(millis))} events/s`;
  return {
    what: `${what} (rounds of ${figure(race.events)}: ${spread})`,
    collector: rate(ours),
    other: rate(theirs),
    result: { value: sum(theirs) / sum(ours), digits: 2, target: atLeast ? { atLeast } : undefined },
  };
}

/** The target is for single posts until they are acknowledged, and for batches until they are indexed. */
export async function printRace(plan: Plan, kind: Kind, load: Load, other: Writer, atLeast?: number) {
  const result = await race(plan, kind, load, other);
  const what = `${kind.name}: ${load.name}, ${load.connections} connections`;
  printRow(
    raceRow(`${what}, until acknowledged`, result, "acknowledged", load === BATCHES ? undefined : atLeast),
  );
  if (load !== BATCHES) return;
  printRow(raceRow(`${what}, until indexed and merged`, result, "indexed", atLeast));
}

export function againstBaseline(plan: Plan, load: Load): Promise<void> {
  return withWorker(plan.subjects.baseline, async (baseline) => {
    const writer: Writer = async (kind) => {
      const log = await baseline.createLog(kind);
      return (bodies) => timeRound(log, load, bodies);
    };
    for (const kind of plan.kinds.keys()) {
      await printRace(
        plan,
        kind,
        load,
        writer,
        (load === BATCHES ? BATCH_TARGETS : SINGLE_TARGETS)[kind.name],
      );
    }
  });
}
