// How long the Worker takes to start, without the probe.
import { SMALL } from "./events/small.ts";
import { send } from "./http.ts";
import { SINGLES } from "./load.ts";
import { fill } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { figure, printRow } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";
import { type Subject, withWorker } from "./runtime.ts";

const COLD_STARTS = 7;
const EVENTS = 25_000;
/** The platform refuses a Worker that takes a second to start. */
const MOST_START_MILLIS = 500;

/** The runtime loads a Worker as it starts, so what loading costs is the difference from the baseline. */
export async function coldStart({ subjects, scaled }: Plan): Promise<void> {
  const prepare = (subject: Subject) =>
    withWorker(subject, async (worker) => ({
      subject,
      project: await fill(await worker.createLog(SMALL), SMALL, scaled(EVENTS)),
    }));
  const contenders = {
    collector: await prepare(subjects.collector),
    baseline: await prepare(subjects.baseline),
  };
  const starts = await alternate(scaled(COLD_STARTS), contenders, ({ project, subject }) => {
    const began = performance.now();
    return withWorker(
      subject,
      async (worker) => ({
        load: performance.now() - began,
        firstPost: await millisOf(() => send(worker.reopen(project), SINGLES.path, SINGLES.body(SMALL))),
      }),
      { build: "bare" },
    );
  });
  const medians = (part: "load" | "firstPost") => ({
    collector: median(starts.collector.map((start) => start[part])),
    baseline: median(starts.baseline.map((start) => start[part])),
  });
  const row = (what: string, { collector, baseline }: { collector: number; baseline: number }) => ({
    what: `cold start: ${what}`,
    collector: `${figure(collector)} ms`,
    other: `${figure(baseline)} ms`,
  });
  const load = medians("load");
  printRow({
    ...row("the runtime starts and loads the Worker; the result is the Worker's share", load),
    result: {
      value: load.collector - load.baseline,
      digits: 0,
      unit: " ms",
      target: { atMost: MOST_START_MILLIS },
    },
  });
  printRow(row("the first post, with a cold key and object", medians("firstPost")));
}
