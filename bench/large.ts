// The large log at work: it takes the public events, and finds, erases and proves them. Any wrong answer ends the run.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { verifyProof } from "../client/src/proofs.ts";
import type { Proof } from "../client/src/types.ts";
import { Failure } from "../scripts/shell.ts";
import { pick, times } from "./events/random.ts";
import { SMALL } from "./events/small.ts";
import { ask, send } from "./http.ts";
import { BATCHES } from "./load.ts";
import { describe, type FilledLog, filled, storageOf, withLogs } from "./logs.ts";
import { type Plan, smallSizes } from "./plan.ts";
import { longestStepRow, memoryRow, resetProbe, settle, workedAfter } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { millisOf } from "./rounds.ts";
import { printFilling } from "./storage.ts";

const PUBLIC_EVENTS = "../shared/data/events";
/** Where CloudTrail, Kubernetes and Google Cloud put an event's own id. */
const OWN_IDS = ["eventID", "auditID", "insertId"];
const ERASED_PER_CALL = 1_000;
const PROOFS = 100;
/** The narrowest first. One actor's events lie all over the log, which is the hardest case. */
const SELECTIONS = ["actor_id=user_7", "action=invoice.viewed", "tenant=tenant_7", "filter=status:200"];

interface PublicEvent {
  id: string;
  /** Query strings that must each select it. */
  selections: string[];
}

function expect(holds: boolean, fault: string): void {
  if (!holds) throw new Failure(fault);
}

async function idsOf(log: FilledLog, selection: string): Promise<string[]> {
  const { data } = await ask<{ data: { id: string }[] }>(log, `/v1/events?limit=100&${selection}`);
  return data.map((event) => event.id);
}

async function erase(log: FilledLog, selection: string): Promise<number> {
  return JSON.parse(String(await send(log, `/v1/events/erase?${selection}`, ""))).count;
}

/** The content that each event's proof vouches for, which is null once it is erased. */
async function provenContents(log: FilledLog, ids: string[]): Promise<(string | null)[]> {
  const verifierKey = String(await send(log, "/v1/checkpoint/key")).trim();
  const contents = [];
  for (const id of ids) {
    const entry = await verifyProof(await ask<Proof>(log, `/v1/events/${id}/proof`), verifierKey);
    expect(entry.id === id, `The proof of event ${id} is about ${entry.id}.`);
    contents.push(entry.content);
  }
  return contents;
}

async function postPublicEvents(log: FilledLog): Promise<PublicEvent[]> {
  const files = globSync(join(PUBLIC_EVENTS, "*.ndjson")).sort();
  const lines = files.flatMap((file) => readFileSync(file, "utf8").split("\n")).filter((line) => line.trim());
  const { data } = JSON.parse(String(await send(log, BATCHES.path, lines.join("\n"))));
  return lines.map((line, index) => {
    const payload = JSON.parse(line);
    const { id } = data[index];
    const name = OWN_IDS.find((member) => payload[member]);
    const byWords = (text: string) => `query=${encodeURIComponent(JSON.stringify(text))}`;
    const byFilter = `filter=${name}:${encodeURIComponent(name ? payload[name] : "")}`;
    return { id, selections: name ? [byFilter, byWords(payload[name]), byWords(id)] : [byWords(id)] };
  });
}

async function expectFound(log: FilledLog, events: PublicEvent[], wanted: boolean): Promise<void> {
  for (const { id, selections } of events) {
    for (const selection of selections) {
      const found = (await idsOf(log, selection)).includes(id);
      expect(found === wanted, `${selection} ${found ? "still finds" : "does not find"} event ${id}.`);
    }
  }
}

async function publicEvents(log: FilledLog): Promise<void> {
  if (!existsSync(PUBLIC_EVENTS)) {
    printRow({ what: `The public events were left out: ${PUBLIC_EVENTS} is not there.`, collector: "" });
    return;
  }
  const events = await postPublicEvents(log);
  const ids = events.map((event) => event.id);
  await expectFound(log, events, true);
  expect(!(await provenContents(log, ids)).includes(null), "A public event's proof has no content.");
  for (const { selections } of events) await erase(log, selections[0] as string);
  await expectFound(log, events, false);
  const left = (await provenContents(log, ids)).filter((content) => content !== null);
  expect(left.length === 0, `The proofs of ${left.length} erased events still have their content.`);
  printRow({
    what: `${events.length} public events`,
    collector: "found, proved, erased, and proved without content",
  });
}

async function eraseBySelection(log: FilledLog): Promise<void> {
  const count = (selection: string) => erase(log, `${selection}&dry_run=true`);
  let selection = "";
  let before = 0;
  for (selection of SELECTIONS) {
    before = await count(selection);
    if (before >= ERASED_PER_CALL) break;
  }
  await settle(log);
  await resetProbe(log);
  const erasure = erase(log, selection);
  const millis = await millisOf(() => erasure);
  const erased = await erasure;
  const answeredAt = Date.now();
  const activity = await settle(log);
  const after = await count(selection);
  expect(after === before - erased, `Of ${before} events, ${erased} were erased, but ${after} are left.`);
  const { erasures_pending } = await storageOf(log);
  expect(erasures_pending === 0, `${erasures_pending} erasures are pending, but no work is left.`);
  const background = figure(workedAfter(answeredAt, activity) / 1000, 1);
  printRow({
    what: `events erased in one call, of ${figure(before)} with ${selection}`,
    collector: `took ${figure(millis / 1000, 2)} s, then ${background} s in the background`,
    result: { value: erased, digits: 0, target: { atLeast: ERASED_PER_CALL } },
  });
  printRow(longestStepRow("during that erasure", activity));
  printRow(memoryRow("during that erasure", "", activity));
}

async function verifyWhole(log: FilledLog, program: string, scratch: string): Promise<void> {
  const env = { ...process.env, EDGE_AUDIT_URL: log.url, EDGE_AUDIT_KEY: log.credential, TMPDIR: scratch };
  const flags = ["verify", "--state", join(scratch, "verify-state")];
  const ended = once(spawn(program, flags, { env, stdio: ["ignore", 2, 2] }), "exit");
  const millis = await millisOf(() => ended);
  const [status, signal] = await ended;
  expect(status === 0, `\`${program} verify\` failed (${signal ?? status}).`);
  printRow({
    what: "edge-audit verify, of the whole log",
    collector: `passed in ${figure(millis / 1000)} s`,
  });
}

export async function largeLog(plan: Plan): Promise<void> {
  if (!smallSizes(plan)) return;
  const project = await filled(plan, SMALL, "large");
  if (!project.isMoved) printFilling(project);
  await withLogs(plan, async (worker) => {
    const log = worker.reopen(project);
    await eraseBySelection(log);
    await publicEvents(log);
    const proofs = await provenContents(
      log,
      times(plan.scaled(PROOFS), () => pick(log.sampleIds)),
    );
    printRow({ what: `proofs from all over ${describe(log)}`, collector: `${proofs.length} checked` });
    if (plan.verifier) await verifyWhole(log, plan.verifier, plan.subjects.scratch);
  });
}
