// Whether a read of a large log takes longer than the same read of a small one.
import { Failure } from "../scripts/shell.ts";
import { absentWord, pick, someAction, somePhrase, someTenant, someWord } from "./events.ts";
import { ask, send } from "./http.ts";
import type { FilledLog, Sizes } from "./ingest.ts";
import { figure, type Row } from "./report.ts";
import { alternate, median, millisOf } from "./rounds.ts";

const WARM_UP_ROUNDS = 30;
const ROUNDS = 200;

interface Read {
  name: string;
  /** A new path each time, so that no cache can answer for the index. */
  path(log: FilledLog): string;
  findsNothing?: boolean;
}

const search = (query: string) => `/v1/events/search?query=${encodeURIComponent(query)}`;

const PAGES: Read[] = [
  { name: "a page by list", path: () => "/v1/events" },
  { name: "a page by filter", path: () => `/v1/events?filter=action:${someAction()}` },
  { name: "a page by word", path: () => search(someWord()) },
  { name: "a page by phrase", path: () => search(`"${somePhrase()}"`) },
  { name: "a search that misses", path: () => search(absentWord()), findsNothing: true },
];

const LOOK_UPS: Read[] = [
  { name: "a get", path: (log) => `/v1/events/${pick(log.sampleIds)}` },
  { name: "a proof", path: (log) => `/v1/events/${pick(log.sampleIds)}/proof` },
];

async function compare(read: Read, logs: Sizes<FilledLog>): Promise<Row> {
  let found = false;
  const measure = async (log: FilledLog) => {
    const answer = send(log, read.path(log));
    const millis = await millisOf(() => answer);
    found ||= JSON.parse(String(await answer)).data?.length !== 0;
    return millis;
  };
  await alternate(WARM_UP_ROUNDS, logs, measure);
  const millis = await alternate(ROUNDS, logs, measure);
  if (found === Boolean(read.findsNothing)) {
    throw new Failure(`The answers to "${read.name}" held ${found ? "events" : "no event"}.`);
  }
  const [small, large] = [median(millis.small), median(millis.large)];
  return {
    what: read.name,
    collector: `${figure(small, 2)}, then ${figure(large, 2)} ms`,
    result: { value: large / small, digits: 2, mark: { atMost: 2 } },
  };
}

async function restrict(log: FilledLog, tenant: string): Promise<FilledLog> {
  const { token } = await ask<{ token: string }>(log, "/v1/viewer_tokens", { tenant });
  return { ...log, credential: token };
}

export async function* readsAtSize(logs: Sizes<FilledLog>): AsyncGenerator<Row> {
  const tenant = someTenant();
  const restricted = { small: await restrict(logs.small, tenant), large: await restrict(logs.large, tenant) };
  for (const page of PAGES) {
    yield compare(page, logs);
    yield compare({ ...page, name: `${page.name}, for one tenant` }, restricted);
  }
  for (const lookUp of LOOK_UPS) yield compare(lookUp, logs);
}
