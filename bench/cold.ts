// The first search after a restart, beside the same search by a released build.
import { nth, timePages } from "./distinct.ts";
import { WORDS } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { send } from "./http.ts";
import { describe, type Filled, filled } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { releasedLog } from "./released.ts";
import { figure, printRow } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";
import { type Subject, withWorker } from "./runtime.ts";

/** Enough to wake the Worker and the head. They read only the newest events. */
const WAKING_PAGES = 10;

/** The paths of one search are asked for together, each with the same word after it. */
const SEARCHES = [
  { name: "a histogram with a common word", paths: ["/v1/events/histogram?query="], atMost: 2 },
  {
    name: "the viewer's five questions for one word",
    paths: [
      "/v1/events?expand=facets&query=",
      "/v1/events/histogram?by=action&query=",
      ...["actor_id", "action", "target_id"].map((facet) => `/v1/events/aggregate?by=${facet}&query=`),
    ],
    atMost: 0.5,
  },
];

export async function againstReleased(plan: Plan): Promise<void> {
  const released = await releasedLog(plan, "small");
  if (!released) return;
  const collector = { subject: plan.subjects.collector, log: await filled(plan, SMALL, "small") };
  for (const { name, paths, atMost } of SEARCHES) {
    let turns = 0;
    const timeCold = (contender: { subject: Subject; log: Filled }) =>
      withWorker(contender.subject, async (worker) => {
        const log = worker.reopen(contender.log);
        const word = nth(WORDS, Math.floor(turns++ / 2));
        await timePages(log, WAKING_PAGES);
        return millisOf(() => Promise.all(paths.map((path) => send(log, path + word))));
      });
    const times = await alternate(plan.rounds, { collector, released }, timeCold);
    const [ours, theirs] = [median(times.collector), median(times.released)];
    printRow({
      what: `${name}, cold, at ${describe(collector.log)}`,
      collector: `${figure(ours, 1)} ms`,
      other: `${figure(theirs, 1)} ms`,
      result: { value: ours / theirs, digits: 2, target: { atMost } },
    });
  }
}
