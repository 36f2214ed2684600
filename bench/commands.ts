// The commands that read or write a whole log, each against the baseline's time to write as many events.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { announce, Failure, run } from "../scripts/shell.ts";
import { SMALL } from "./events/small.ts";
import { CAN_READ_CPU, runtimeCpuClock } from "./followers/process.ts";
import { BATCHES, batchesOf, post } from "./load.ts";
import { fill } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { figure, printRow } from "./report.ts";
import { millisOf } from "./rounds.ts";
import { type Running, withWorker } from "./runtime.ts";

const EVENTS = 200_000;
/** Two of the twenty tenants, so the events are spread over the whole log. */
const A_TENTH = ["--where", "tenant:(tenant_3 OR tenant_4)"];

function buildCommand(): string {
  announce("Building the edge-audit command");
  run("cargo", ["build", "--quiet", "--locked", "--release", "-p", "edge-audit-cli"]);
  return join(process.env.CARGO_TARGET_DIR ?? "target", "release", "edge-audit");
}

function baselineMillis(plan: Plan, events: number): Promise<number> {
  return withWorker(plan.subjects.baseline, async (worker) => {
    // Not counted, so that V8 has optimised the JavaScript.
    await post(await worker.createLog(SMALL), BATCHES, batchesOf(SMALL, events / 10));
    const [log, bodies] = [await worker.createLog(SMALL), [...batchesOf(SMALL, events)]];
    return millisOf(() => post(log, BATCHES, bodies));
  });
}

export async function commands(plan: Plan): Promise<void> {
  const program = plan.command ?? buildCommand();
  const { collector, scratch } = plan.subjects;
  const events = plan.scaled(EVENTS);
  const baseline = await baselineMillis(plan, events);
  const file = (name: string) => join(scratch, `commands-${name}`);

  /** Gives the function that runs one command against this runtime, and prints its row. */
  const timer = ({ admin }: Running, variables: Record<string, string> = {}) => {
    const access = { EDGE_AUDIT_URL: admin.url, EDGE_AUDIT_ADMIN_TOKEN: admin.credential };
    const env = { ...process.env, ...access, ...variables, TMPDIR: scratch };
    const cpuMillis = CAN_READ_CPU ? runtimeCpuClock() : undefined;
    return async (what: string, atMost: number, flags: string[]) => {
      const cpuBefore = cpuMillis?.() ?? 0;
      const ended = once(spawn(program, flags, { env, stdio: ["ignore", 2, 2] }), "exit");
      const millis = await millisOf(() => ended);
      const [status, signal] = await ended;
      if (status !== 0) throw new Failure(`\`${program} ${flags[0]}\` failed (${signal ?? status}).`);
      const cpu = cpuMillis && `, with ${figure((cpuMillis() - cpuBefore) / 1000, 2)} s of the runtime's CPU`;
      printRow({
        what: `${flags[0]} ${what} ${figure(events)} small events, against writing them`,
        collector: `${figure(millis / 1000, 2)} s${cpu ?? ""}`,
        other: `${figure(baseline / 1000, 2)} s`,
        result: { value: millis / baseline, digits: 2, target: { atMost } },
      });
    };
  };

  const state = ["--state", file("state.json")];
  await withWorker(collector, async (worker) => {
    const log = await fill(await worker.createLog(SMALL), SMALL, events);
    const time = timer(worker, { EDGE_AUDIT_KEY: log.credential, EDGE_AUDIT_PROJECT: log.id });
    await time("of", 0.25, ["export", "-o", file("export.ndjson")]);
    await time("of", 0.6, ["verify", ...state]);
    await time("of", 0.5, ["backup", file("backup")]);
    await time("for a tenth of", 1, ["evidence", ...A_TENTH, "-o", file("evidence.zip")]);
  });
  // A restore needs a collector that lacks the project.
  await withWorker({ ...collector, state: file("restored") }, async (worker) => {
    await timer(worker)("of", 1, ["restore", file("backup"), ...state]);
  });
}
