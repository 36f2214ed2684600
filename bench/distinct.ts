// Reads that no cache of answers can help, measured in pages. Each kind has a new runtime, and each asks for a new value.
import { Failure } from "../scripts/shell.ts";
import { absentWord, WORDS } from "./events/random.ts";
import { quietTenant } from "./events/rare.ts";
import { SMALL, TENANTS } from "./events/small.ts";
import { type Endpoint, restrict, send } from "./http.ts";
import { describe, type Filled, filled, withLogs } from "./logs.ts";
import { type Plan, smallSizes } from "./plan.ts";
import { figure, printRow } from "./report.ts";
import { median, millisOf } from "./rounds.ts";
import { countRowsRead, printRowsRead } from "./rows-read.ts";

/** Fewer than there are tenants. */
const ROUNDS = 15;
const WARMING_PAGES = 60;
const PAGES_PER_ROUND = 5;

interface DistinctRead {
  name: string;
  path(round: number): string;
  tenant?(round: number): string;
  findsNothing?: boolean;
  /** It has no value to vary, so each round has a new runtime. */
  isAlwaysTheSame?: boolean;
  atMost: number;
}

/** Spreads the rounds over a list. */
export const nth = (choices: string[], round: number) =>
  choices[Math.floor((round * choices.length) / ROUNDS) % choices.length] as string;

export async function timePages(log: Endpoint, count = WARMING_PAGES): Promise<number[]> {
  const millis = [];
  while (millis.length < count) millis.push(await millisOf(() => send(log, "/v1/events")));
  return millis;
}

async function timeRead(log: Endpoint, read: DistinctRead, round: number): Promise<number> {
  const reader = read.tenant ? await restrict(log, read.tenant(round)) : log;
  const answer = send(reader, read.path(round));
  const millis = await millisOf(() => answer);
  const { data } = JSON.parse(String(await answer));
  if ((data.length === 0) !== Boolean(read.findsNothing)) {
    throw new Failure(`The answer to "${read.name}" had ${data.length} items.`);
  }
  return millis;
}

async function printInPages(plan: Plan, project: Filled, read: DistinctRead): Promise<void> {
  const [runtimes, roundsEach] = read.isAlwaysTheSame ? [plan.rounds, 1] : [1, ROUNDS];
  const own: number[] = [];
  const pages: number[] = [];
  for (let started = 0; started < runtimes; started++) {
    await withLogs(plan, async (worker) => {
      const log = worker.reopen(project);
      await timePages(log);
      for (let round = 0; round < roundsEach; round++) {
        pages.push(...(await timePages(log, PAGES_PER_ROUND)));
        own.push(await timeRead(log, read, round));
      }
    });
  }
  const first = figure(own[0] as number, 1);
  printRow({
    what: `${read.name} against a page, at ${describe(project)}`,
    collector: `${figure(median(own), 2)} against ${figure(median(pages), 2)} ms; the first took ${first} ms`,
    result: { value: median(own) / median(pages), digits: 1, target: { atMost: read.atMost } },
  });
}

export async function rareValues(plan: Plan): Promise<void> {
  if (!smallSizes(plan)) return;
  const log = await filled(plan, SMALL, "large");
  const search = (word: string) => `/v1/events?query=${word}`;
  const reads: DistinctRead[] = [
    { name: "a needle", path: (round) => search(nth(log.needles, round)), atMost: 5 },
    { name: "a miss", path: () => search(absentWord()), findsNothing: true, atMost: 5 },
    { name: "a quiet tenant's first page", path: () => "/v1/events", tenant: quietTenant, atMost: 5 },
  ];
  for (const read of reads) await printInPages(plan, log, read);
  const stops = log.isMoved ? [await countRowsRead(plan.subjects.collector, log)] : log.rowsRead;
  stops.forEach(printRowsRead);
}

export async function topValues(plan: Plan): Promise<void> {
  if (!smallSizes(plan)) return;
  const log = await filled(plan, SMALL, "small");
  const top = (facet: string) => `/v1/events/aggregate?by=${facet}`;
  const underSelections = (facet: string): DistinctRead[] => [
    {
      name: `top values of ${facet} under a word`,
      path: (round) => `${top(facet)}&query=${nth(WORDS, round)}`,
      atMost: 10,
    },
    {
      name: `top values of ${facet} under a token`,
      path: () => top(facet),
      tenant: (round) => nth(TENANTS, round),
      atMost: 10,
    },
  ];
  const reads: DistinctRead[] = [
    ...["action", "actor_id"].flatMap(underSelections),
    { name: "top values of target_id", path: () => top("target_id"), isAlwaysTheSame: true, atMost: 60 },
  ];
  for (const read of reads) await printInPages(plan, log, read);
}
