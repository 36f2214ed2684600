// The runtime's CPU time to take batches and index them, in logs with followers against a log with none.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../../scripts/shell.ts";
import { batchBody, type Kind } from "../events/kind.ts";
import { absentWord, pick, times } from "../events/random.ts";
import { SMALL } from "../events/small.ts";
import { send } from "../http.ts";
import { BATCH_EVENTS, BATCHES, post } from "../load.ts";
import type { Plan } from "../plan.ts";
import { settle } from "../probe.ts";
import { figure, printRow, type Row } from "../report.ts";
import { alternate, median, sum } from "../rounds.ts";
import { type Log, type Running, withWorker } from "../runtime.ts";
import { CAN_READ_CPU, runtimeCpuClock } from "./process.ts";
import type { Receiver } from "./receiver.ts";
import { absentAction, addAlert, addIdleAlerts, addSink, Feeds, HORIZON_MILLIS } from "./setup.ts";

const MANY_ALERTS = 500;
const TENANTS = Array.from({ length: 1_000 }, (_, number) => `tenant_${number}`);
const ABSENT_TENANTS = TENANTS.map((tenant) => `absent_${tenant}`);

/** Small events of as many tenants as there are feeds. Every log gets this kind. */
const EVENTS: Kind = { ...SMALL, event: () => ({ ...SMALL.event(), tenant: pick(TENANTS) }) };

/** The runtime is idle once it has used less than this much CPU in this much time. */
const IDLE = { cpuMillis: 5, millis: 100 };
const TIMEOUT_MILLIS = 120_000;

/**
 * A round fills a segment of the index. In a shorter one every log would build a small segment at the end, which
 * hides the cost of followers that force small segments.
 */
const BATCHES_PER_ROUND = SMALL.eventsPerSegment / BATCH_EVENTS;
const ROUNDS = 3;

interface Pace {
  name: string;
  send(log: Log, bodies: Buffer[]): Promise<void>;
}

/** Long enough for followers to catch up, and too short for the volume to index each batch by itself. */
const PAUSE_MILLIS = 100;

const BACK_TO_BACK: Pace = {
  name: "back to back",
  send: (log, bodies) => post(log, { ...BATCHES, connections: 1 }, bodies),
};

const WITH_PAUSES: Pace = {
  name: `${PAUSE_MILLIS} ms apart`,
  async send(log, bodies) {
    for (const body of bodies) {
      await post(log, BATCHES, [body]);
      await sleep(PAUSE_MILLIS);
    }
  },
};

interface Case {
  name: string;
  target?: NonNullable<Row["result"]>["target"];
  /** Whether each event goes to one feed. Otherwise none does. */
  feedsGetEvents?: boolean;
  follow(log: Log, feeds: Feeds, receiver: Receiver): Promise<void>;
}

const oneOfEach =
  (where: string): Case["follow"] =>
  async (log, feeds, receiver) => {
    await addAlert(log, receiver, where);
    await addSink(log, receiver, where);
    await feeds.open(log, where);
  };

const many =
  (tenants: string[]): Case["follow"] =>
  async (log, feeds, receiver) => {
    await addIdleAlerts(log, receiver, MANY_ALERTS);
    await addSink(log, receiver, absentAction(0));
    await feeds.openForTenants(log, tenants);
  };

const ONE_OF_EACH = "one alert, one sink and one feed";
const MANY = `${MANY_ALERTS} alerts on different actions, one sink, and ${figure(TENANTS.length)} feeds`;

const NONE: Case = { name: "none", follow: async () => {} };
const CASES: Case[] = [
  {
    name: `${ONE_OF_EACH}, on an absent action`,
    target: { atMost: 1.15 },
    follow: oneOfEach(absentAction(0)),
  },
  { name: `${ONE_OF_EACH}, on an absent word`, target: { atMost: 1.15 }, follow: oneOfEach(absentWord()) },
  { name: `${MANY} of tenants that get no events`, target: { atMost: 1.4 }, follow: many(ABSENT_TENANTS) },
  { name: `${MANY} of tenants that get all the events`, feedsGetEvents: true, follow: many(TENANTS) },
];

interface FollowedLog extends Case {
  log: Log;
  feeds: Feeds;
}

/** A log for each case, by its name. A case is left out if the build does not allow that many followers. */
async function setUp(worker: Running, receiver: Receiver): Promise<Record<string, FollowedLog>> {
  const logs: Record<string, FollowedLog> = {};
  for (const one of [NONE, ...CASES]) {
    const [log, feeds] = [await worker.createLog(EVENTS), new Feeds()];
    try {
      await one.follow(log, feeds, receiver);
      logs[one.name] = { ...one, log, feeds };
    } catch (error) {
      const isOverLimit = error instanceof Failure && error.message.includes("/alerts answered 422");
      if (!isOverLimit || !one.name.startsWith(MANY)) throw error;
    }
  }
  return logs;
}

/** The probe sees calls and alarms. Work that needs neither, such as a feed's, shows only as CPU time. */
async function waitUntilIdle(log: Log, cpuMillis: () => number, isDone = () => true): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MILLIS;
  while (Date.now() < deadline) {
    await settle(log, HORIZON_MILLIS);
    const before = cpuMillis();
    await sleep(IDLE.millis);
    if (cpuMillis() - before < IDLE.cpuMillis && isDone()) return;
  }
  throw new Failure(`The followers had not caught up after ${TIMEOUT_MILLIS} ms.`);
}

async function cpuOfRound(followed: FollowedLog, pace: Pace, batches: number, cpuMillis: () => number) {
  const { log, feeds, feedsGetEvents } = followed;
  const bodies = times(batches, () => batchBody(EVENTS, BATCH_EVENTS));
  const expected = feeds.received + (feedsGetEvents ? batches * BATCH_EVENTS : 0);
  const before = cpuMillis();
  await pace.send(log, bodies);
  // A search ships what is left of the tail, so that no log carries this round's indexing into the next.
  await send(log, "/v1/events?limit=1");
  await waitUntilIdle(log, cpuMillis, () => feeds.received === expected);
  feeds.assertOpen();
  return cpuMillis() - before;
}

/** The result is the median of the rounds' ratios. The ratio of the sums also shows work that few rounds have. */
function ratioRow(what: string, own: number[], none: number[], target: Case["target"]): Row {
  const ratios = own.map((millis, round) => millis / (none[round] as number));
  const spread = `rounds ${figure(Math.min(...ratios), 2)} to ${figure(Math.max(...ratios), 2)}`;
  return {
    what: `${what} (${spread}, all together ${figure(sum(own) / sum(none), 2)})`,
    collector: `${figure(median(own))} against ${figure(median(none))} ms with none`,
    result: { value: median(ratios), digits: 2, target },
  };
}

export async function cpuWithFollowers({ subjects, scaled }: Plan, receiver: Receiver) {
  if (!CAN_READ_CPU) return printRow({ what: "CPU with followers", collector: "measured only on Linux" });
  await withWorker(subjects.collector, async (worker) => {
    const cpuMillis = runtimeCpuClock();
    const logs = await setUp(worker, receiver);
    const batches = scaled(BATCHES_PER_ROUND);
    const run = (rounds: number, pace: Pace) =>
      alternate(rounds, logs, (log) => cpuOfRound(log, pace, batches, cpuMillis));
    // Not counted, so that the work of setting up is over and V8 has optimised the wasm.
    await run(1, BACK_TO_BACK);
    for (const pace of [BACK_TO_BACK, WITH_PAUSES]) {
      const millis = await run(ROUNDS, pace);
      for (const { name, target } of CASES) {
        const what = `CPU for ${batches} ${BATCHES.name}, ${pace.name}, with ${name}`;
        const [own, none] = [millis[name], millis[NONE.name]];
        printRow(own && none ? ratioRow(what, own, none, target) : { what, collector: "cannot" });
      }
    }
  });
}
