// What a batch costs when its events have senders' ids and no times, so that any stored id could be its repeat.
import { announce } from "../scripts/shell.ts";
import type { Kind } from "./events/kind.ts";
import { times } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { send } from "./http.ts";
import { BATCH_EVENTS, BATCHES } from "./load.ts";
import { fill } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { settle } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";
import { type Log, withWorker } from "./runtime.ts";

const FEW_IDS = 50_000;
const MANY_IDS = 5_000_000;
/** Few, since they add to the smaller log's ids. */
const BATCHES_PER_ROUND = 12;

const settings = { fields: { id: ["uid"] } };
const WITH_ID: Kind = { ...SMALL, settings, event: () => ({ uid: crypto.randomUUID(), ...SMALL.event() }) };
/** These fill a log with ids in the least time. */
const ONLY_ID: Kind = { ...SMALL, settings, event: () => ({ uid: crypto.randomUUID() }) };

async function timeBatches(log: Log): Promise<number[]> {
  const millis = [];
  for (const body of times(BATCHES_PER_ROUND, () => BATCHES.body(WITH_ID))) {
    millis.push(await millisOf(() => send(log, BATCHES.path, body)));
  }
  await settle(log);
  return millis;
}

export function senderIds(plan: Plan): Promise<void> {
  return withWorker(plan.subjects.collector, async (worker) => {
    const filledWith = async (ids: number) => {
      announce(`Filling a log with ${figure(ids)} senders' ids`);
      return fill(await worker.createLog(WITH_ID), ONLY_ID, ids);
    };
    const logs = { many: await filledWith(plan.scaled(MANY_IDS)), few: await filledWith(FEW_IDS) };
    const rounds = await alternate(plan.rounds, logs, timeBatches);
    const [many, few] = [median(rounds.many.flat()), median(rounds.few.flat())];
    const sizes = `${figure(logs.many.events)} stored ids against ${figure(logs.few.events)}`;
    printRow({
      what: `the median batch of ${BATCH_EVENTS} undated events with senders' ids, at ${sizes}`,
      collector: `${figure(many, 1)} ms against ${figure(few, 1)} ms`,
      result: { value: many / few, digits: 2, target: { atMost: 1.3 } },
    });
  });
}
