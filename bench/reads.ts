// Whether a read of a large log takes longer than the same read of a small one, and how much of it the head does.
import { Failure } from "../scripts/shell.ts";
import { restrict, send } from "./http.ts";
import { post, SINGLES } from "./load.ts";
import { describe, type FilledLog, filled, storageOf, withLogs } from "./logs.ts";
import type { Plan, Sizes } from "./plan.ts";
import { memoryRow, readProbe, resetProbe, settle } from "./probe.ts";
import { COUNTS, GET, HISTOGRAM, PAGE, PROOF, pathOf, type Read, SEARCHES, TOP_VALUES } from "./questions.ts";
import { figure, printRow } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";

const ROUNDS = 200;
const HEAD_ROUNDS = 30;
/** A slow read gets fewer rounds, so that it takes about this long in all. */
const MILLIS_PER_READ = 3_000;
const FEWEST_ROUNDS = 5;
/** At least so many stay unshipped, so that the head has entries of its own to look through. */
const TAIL_ENTRIES = 100;

/** One timed read, and whether it found an event. */
interface Answer {
  millis: number;
  found: boolean;
}

export type Reader = () => Promise<Answer>;

export function reader(read: Read, log: FilledLog): Reader {
  return async () => {
    const answer = send(log, pathOf(read.question(log)));
    const millis = await millisOf(() => answer);
    const { count, data, total } = JSON.parse(String(await answer));
    return { millis, found: (count ?? total ?? data?.length) !== 0 };
  };
}

/** Each contender's median in milliseconds, after a warm-up. */
export async function medians<Name extends string>(plan: Plan, read: Read, readers: Record<Name, Reader>) {
  const run = (rounds: number) => alternate(rounds, readers, (one) => one());
  await run(1);
  const millisPerRound = (await millisOf(() => run(2))) / 2;
  const rounds = Math.max(FEWEST_ROUNDS, plan.scaled(Math.min(ROUNDS, MILLIS_PER_READ / millisPerRound)));
  await run(Math.ceil(rounds / 6));
  const results: [Name, number][] = [];
  for (const [name, answers] of Object.entries(await run(rounds)) as [Name, Answer[]][]) {
    let found = answers.some((answer) => answer.found);
    // In a short log, a few rounds may all ask for what one tenant does not have.
    for (let more = 0; !found && !read.findsNothing && more < ROUNDS; more++)
      ({ found } = await readers[name]());
    if (found === Boolean(read.findsNothing)) {
      throw new Failure(`The answers to "${read.name}" (${name}) held ${found ? "events" : "no event"}.`);
    }
    results.push([name, median(answers.map((answer) => answer.millis))]);
  }
  return Object.fromEntries(results) as Record<Name, number>;
}

export const forOneTenant = (read: Read): Read => ({ ...read, name: `${read.name}, for one tenant` });

async function compare(plan: Plan, read: Read, logs: Sizes<FilledLog>): Promise<void> {
  const readers = { small: reader(read, logs.small), large: reader(read, logs.large) };
  const { small, large } = await medians(plan, read, readers);
  const target = [PAGE, GET, PROOF].includes(read) ? { atMost: 1.5 } : undefined;
  printRow({
    what: `${logs.small.kind.name}: ${read.name}`,
    collector: `${figure(small, 2)}, then ${figure(large, 2)} ms`,
    result: { value: large / small, digits: 2, target },
  });
}

async function againstPage(plan: Plan, log: FilledLog, read: Read, atMost: number): Promise<void> {
  const { own, page } = await medians(plan, read, { own: reader(read, log), page: reader(PAGE, log) });
  printRow({
    what: `${read.name} against a page, at ${describe(log)}`,
    collector: `${figure(own, 2)} against ${figure(page, 2)} ms`,
    result: { value: own / page, digits: 1, target: { atMost } },
  });
}

/** A mean, because the runtime's clock counts whole milliseconds. */
async function timeInHead(plan: Plan, log: FilledLog): Promise<void> {
  for (let posts = 0; posts < 2 * TAIL_ENTRIES && (await storageOf(log)).backlog < TAIL_ENTRIES; posts++) {
    await post(log, SINGLES, [SINGLES.body(log.kind)]);
  }
  await settle(log);
  const { backlog } = await storageOf(log);
  for (const read of [PAGE, GET, PROOF, ...SEARCHES, HISTOGRAM]) {
    await resetProbe(log);
    await alternate(plan.scaled(HEAD_ROUNDS), { one: reader(read, log) }, (one) => one());
    const { head } = await readProbe(log);
    printRow({
      what: `${log.kind.name}: time in the head for ${read.name}, with ${backlog} entries unshipped`,
      collector: `the longest took ${figure(head.longestMillis)} ms`,
      result: {
        value: head.millis / plan.scaled(HEAD_ROUNDS),
        digits: 1,
        unit: " ms",
        target: { atMost: 10 },
      },
    });
  }
}

export async function readsAtSize(plan: Plan): Promise<void> {
  for (const kind of plan.kinds.keys()) {
    const small = await filled(plan, kind, "small");
    const large = await filled(plan, kind, "large");
    printRow({ what: `reads of ${describe(small)}, then of ${describe(large)}`, collector: "" });
    await withLogs(plan, async (worker) => {
      const logs = { small: worker.reopen(small), large: worker.reopen(large) };
      for (const read of [PAGE, GET, PROOF, ...SEARCHES, HISTOGRAM]) await compare(plan, read, logs);
      const tenant = kind.someTenant();
      const own = {
        small: await restrict(logs.small, tenant.value),
        large: await restrict(logs.large, tenant.value),
      };
      for (const read of [PAGE, ...SEARCHES]) await compare(plan, forOneTenant(read), own);
      await againstPage(plan, logs.small, HISTOGRAM, 15);
      for (const read of COUNTS) await againstPage(plan, logs.small, read, 3);
      for (const read of TOP_VALUES) await againstPage(plan, logs.small, read, 10);
      await timeInHead(plan, logs.large);
      printRow(memoryRow(`after these reads of ${kind.name} events`, "", await settle(logs.large)));
    });
  }
}
