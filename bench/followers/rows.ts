// The rows that Cloudflare bills as written for single posts, with alerts and with a sink.
import { setTimeout as sleep } from "node:timers/promises";
import { SMALL } from "../events/small.ts";
import { post, SINGLES } from "../load.ts";
import type { Plan } from "../plan.ts";
import { type Activity, resetProbe, settle } from "../probe.ts";
import { figure, printRow } from "../report.ts";
import { ROWS_IN_SINGLES, rowsPerEvent, singlePosts } from "../rows.ts";
import { type Log, withWorker } from "../runtime.ts";
import type { Receiver } from "./receiver.ts";
import { addIdleAlerts, addSink } from "./setup.ts";

const ALERTS = 20;
const SPACED = { posts: 10, millis: 400 };

/** It waits for every alarm, however far off, since one that rings late is billed too. */
function spacedPosts({ subjects }: Plan, follow: (log: Log) => Promise<unknown>): Promise<Activity> {
  const postOne = (log: Log) => post(log, SINGLES, [SINGLES.body(SMALL)]);
  return withWorker(
    subjects.collector,
    async (worker) => {
      const log = await worker.createLog(SMALL);
      await postOne(log);
      await follow(log);
      await settle(log);
      await resetProbe(log);
      for (let count = 0; count < SPACED.posts; count++) {
        await postOne(log);
        await sleep(SPACED.millis);
      }
      return settle(log);
    },
    { countRows: true },
  );
}

export async function rowsWithFollowers(plan: Plan, receiver: Receiver): Promise<void> {
  const addAlerts = (log: Log) => addIdleAlerts(log, receiver, ALERTS);
  const withAlerts = `${ALERTS} alerts that match nothing`;

  const traffic = singlePosts(plan.scaled);
  const none = await rowsPerEvent(plan.subjects.collector, SMALL, traffic);
  const value = await rowsPerEvent(plan.subjects.collector, SMALL, traffic, addAlerts);
  printRow({
    what: `billed rows an event, in ${figure(traffic.bursts * traffic.requests)} single posts, with ${withAlerts}`,
    collector: `${figure(value, 3)} against ${figure(none, 3)} with none`,
    result: { value, digits: 3, target: ROWS_IN_SINGLES },
  });

  for (const [name, follow] of [
    [withAlerts, addAlerts],
    ["one webhook sink", (log: Log) => addSink(log, receiver)],
  ] as const) {
    const { rowsWritten, alarmChanges, alarmsRung } = await spacedPosts(plan, follow);
    printRow({
      what: `billed rows for ${SPACED.posts} posts, ${SPACED.millis} ms apart, with ${name}`,
      collector: `${rowsWritten - alarmChanges} rows, ${alarmChanges} changes of the alarm, ${alarmsRung} alarms rung`,
      result: { value: rowsWritten, digits: 0 },
    });
  }
}
