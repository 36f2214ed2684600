// The time from a post's 200 to a feed's message, and to a webhook's request, beside the time of a page.
import { type EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { SMALL } from "../events/small.ts";
import { send } from "../http.ts";
import { BATCHES, batchesOf, post, SINGLES } from "../load.ts";
import type { Plan } from "../plan.ts";
import { settle } from "../probe.ts";
import { PAGE, pathOf } from "../questions.ts";
import { figure, printRow } from "../report.ts";
import { alternate, median, millisOf } from "../rounds.ts";
import { type Log, withWorker } from "../runtime.ts";
import type { Receiver } from "./receiver.ts";
import { addSink, Feeds } from "./setup.ts";

const ROUNDS = 30;
const WARM_UP_ROUNDS = 5;
const EVENTS_FOR_PAGES = 5_000;
/** Before each measurement, so that the work of the one before it is over. */
const PAUSE_MILLIS = 100;
const TIMEOUT_MILLIS = 60_000;

/** Negative if the follower has the event before its sender has the answer. */
async function delay(log: Log, follower: EventEmitter): Promise<number> {
  const timeOf = (happening: Promise<unknown>) => happening.then(() => performance.now());
  const [arrived, answered] = await Promise.all([
    timeOf(once(follower, "arrival", { signal: AbortSignal.timeout(TIMEOUT_MILLIS) })),
    timeOf(send(log, SINGLES.path, SINGLES.body(SMALL))),
  ]);
  return arrived - answered;
}

export function delays({ subjects, scaled }: Plan, receiver: Receiver): Promise<void> {
  return withWorker(subjects.collector, async (worker) => {
    const paged = await worker.createLog(SMALL);
    await post(paged, BATCHES, batchesOf(SMALL, EVENTS_FOR_PAGES));
    await settle(paged);
    const [withFeed, withSink, feeds] = [
      await worker.createLog(SMALL),
      await worker.createLog(SMALL),
      new Feeds(),
    ];
    await feeds.open(withFeed);
    await addSink(withSink, receiver);

    const pagePath = pathOf(PAGE.question({ kind: SMALL, sampleIds: [] }));
    const measures = {
      page: () => millisOf(() => send(paged, pagePath)),
      feed: () => delay(withFeed, feeds),
      webhook: () => delay(withSink, receiver.arrivals),
    };
    const run = (rounds: number) =>
      alternate(rounds, measures, (measure) => sleep(PAUSE_MILLIS).then(measure));
    await run(WARM_UP_ROUNDS);
    const { page, feed, webhook } = await run(scaled(ROUNDS));
    for (const [what, millis] of [
      ["a feed's message", feed],
      ["a webhook's request", webhook],
    ] as const) {
      printRow({
        what: `from a post's 200 to ${what}, against a page's time`,
        collector: `${figure(median(millis), 2)} against ${figure(median(page), 2)} ms`,
        result: { value: median(millis) / median(page), digits: 2 },
      });
    }
  });
}
