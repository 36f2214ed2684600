// This build opens a released build's large log, and must give its answers while it rebuilds the segments, and after.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { Failure } from "../scripts/shell.ts";
import { quietTenant } from "./events/rare.ts";
import { ask, restrict } from "./http.ts";
import { describe, type Filled, type FilledLog, storageOf, useInPlaceOfLarge, withLogs } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { longestStepRow, memoryRow, settle } from "./probe.ts";
import { kept, printReleasedFilling, type ReleasedLog, releasedLog } from "./released.ts";
import { figure, printRow } from "./report.ts";
import { millisOf } from "./rounds.ts";
import { withWorker } from "./runtime.ts";
import { bytesOf } from "./storage.ts";

/** Between two passes over the questions, so that the move has most of the machine. */
const PAUSE_MILLIS = 20_000;

interface Question {
  path: string;
  /** It is asked with this tenant's viewer token, or else with a key. */
  tenant?: string;
}

interface Answered extends Question {
  answer: unknown;
  millis: number;
}

function questionsAbout({ needles, sampleIds }: Filled): Question[] {
  const anyone = [
    "/v1/events?limit=50",
    "/v1/events?query=kalomi",
    "/v1/events?action=invoice.viewed&order=oldest",
    "/v1/events/count",
    "/v1/events/count?query=lorenvu",
    "/v1/events/count?filter=status:403",
    "/v1/events/histogram?query=mitaska",
    "/v1/events/aggregate?by=action&limit=50",
  ];
  const keyAlone = [
    `/v1/events/${sampleIds[0]}`,
    `/v1/events?query=${sampleIds[1]}`,
    `/v1/events?query=${encodeURIComponent('"shared the report"')}`,
    "/v1/events?query=tasren*&actor_id=user_7",
    ...[0, needles.length >> 1, -1].map((at) => `/v1/events?query=${needles.at(at)}`),
    "/v1/events/count?query=absent",
    "/v1/events/histogram",
    "/v1/events/aggregate?by=action&limit=50&query=vukami",
  ];
  return [
    ...[...anyone, ...keyAlone].map((path) => ({ path })),
    ...anyone.map((path) => ({ path, tenant: "tenant_7" })),
    ...["/v1/events", "/v1/events/count"].map((path) => ({ path, tenant: quietTenant(7) })),
  ];
}

async function askAll(log: FilledLog, questions: Question[]): Promise<Answered[]> {
  const answered = [];
  for (const { path, tenant } of questions) {
    const reader = tenant ? await restrict(log, tenant) : log;
    const answer = ask(reader, path).catch((error: Error) => error.message);
    answered.push({ path, tenant, millis: await millisOf(() => answer), answer: await answer });
  }
  return answered;
}

const nameOf = ({ path, tenant }: Question) => (tenant ? `${path} for ${tenant}` : path);

function releasedAnswers({ subject, log, folder }: ReleasedLog): Promise<Answered[]> {
  return kept(join(folder, "answers.json"), async () => {
    const answered = await withWorker(subject, (worker) => askAll(worker.reopen(log), questionsAbout(log)));
    const failed = answered.find(({ answer }) => typeof answer === "string");
    if (failed) throw new Failure(`The released build failed: ${failed.answer}`);
    return answered;
  });
}

/** Each pass has an answer for each of `expected`. One that differs is written to the standard error. */
function printComparison(when: string, expected: Answered[], passes: Answered[][]): void {
  const wrong = passes.flatMap((pass) =>
    pass
      .map((given, at) => ({ ...given, released: expected[at]?.answer }))
      .filter(({ answer, released }) => !isDeepStrictEqual(answer, released)),
  );
  for (const one of wrong) console.error(`This answer differs: ${JSON.stringify(one)}`);
  if (wrong.length > 0) process.exitCode = 1;
  const slowest = (answers: Answered[]) => {
    const one = answers.reduce((a, b) => (b.millis > a.millis ? b : a));
    return `the slowest took ${figure(one.millis / 1000, 2)} s: ${nameOf(one)}`;
  };
  printRow({
    what: `answers that differ ${when}, of ${passes.flat().length}`,
    collector: slowest(passes.flat()),
    other: slowest(expected),
    result: { value: wrong.length, digits: 0, target: { atMost: 0 } },
  });
}

/** Does the released build's share of `move` and `cold`, for later runs with the same --released-state. */
export async function prepareReleased(plan: Plan): Promise<void> {
  const large = await releasedLog(plan, "large");
  if (!large) return;
  await releasedAnswers(large);
  printReleasedFilling(large);
  const small = await releasedLog(plan, "small");
  if (small) printReleasedFilling(small);
}

export async function move(plan: Plan): Promise<void> {
  const released = await releasedLog(plan, "large");
  if (!released) return;
  const expected = await releasedAnswers(released);
  cpSync(released.subject.state, plan.subjects.collector.state, { recursive: true });

  await withLogs(plan, async (worker) => {
    const log = worker.reopen(released.log);
    const start = Date.now();
    const passes = [await askAll(log, expected)];
    const moved = settle(log);
    const isMoving = () => Promise.race([moved.then(() => false), sleep(PAUSE_MILLIS, true, { ref: false })]);
    while (await isMoving()) passes.push(await askAll(log, expected));
    const activity = await moved;
    const storage = await storageOf(log);
    printRow({
      what: `the move of ${describe(log)}`,
      collector: bytesOf(storage.bytes, log),
      other: bytesOf(log.storage.bytes, log),
      result: { value: (activity.lastEnd - start) / 1000, digits: 1, unit: " s" },
    });
    printComparison("during the move", expected, passes);
    printRow(longestStepRow("during the move", activity));
    printRow(memoryRow("during the move", "", activity));
    if (plan.reusesMoved) useInPlaceOfLarge({ ...released.log, storage, isMoved: true });
  });
  await withLogs(plan, async (worker) => {
    printComparison("after the move", expected, [await askAll(worker.reopen(released.log), expected)]);
  });
}
