// What a filled log takes up, and what filling it cost.
import { SMALL } from "./events/small.ts";
import { describe, type Filled, fill, filled } from "./logs.ts";
import type { Plan } from "./plan.ts";
import { longestStepRow, memoryRow } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { ROWS_IN_BATCHES } from "./rows.ts";
import { withWorker } from "./runtime.ts";

/** The baseline's bytes for an event do not change with its size, so a short log tells them. */
const BASELINE_EVENTS = 20_000;

export const bytesOf = (bytes: number, { events, sentBytes }: Pick<Filled, "events" | "sentBytes">) =>
  `${figure(bytes / events)} bytes an event, ${figure(bytes / sentBytes, 2)} for each sent`;

export function printFilling(log: Filled, baseline?: Filled): void {
  const { kind, events, sentBytes, storage, seconds, activity } = log;
  printRow({
    what: `bytes stored for ${describe(log)}, of ${figure(sentBytes / events)} bytes each`,
    collector: bytesOf(storage.bytes, log),
    other: baseline && bytesOf(baseline.storage.bytes, baseline),
    result:
      kind === SMALL
        ? { value: storage.bytes / events, digits: 0, target: { atMost: 150 } }
        : { value: storage.bytes / sentBytes, digits: 2, target: { atMost: 0.32 } },
  });
  const during = `while filling in ${figure(events)}`;
  printRow({
    what: `billed rows an event, ${during}`,
    collector: `took ${figure(seconds)} s: ${figure(events / seconds)} events/s`,
    result: { value: activity.rowsWritten / events, digits: 3, target: ROWS_IN_BATCHES },
  });
  printRow(longestStepRow(during, activity));
  printRow(memoryRow(during, "", activity));
}

export async function bytesStored(plan: Plan): Promise<void> {
  for (const kind of plan.kinds.keys()) {
    // The smaller CloudTrail-like log is too short to have been merged much.
    const log = await filled(plan, kind, kind === SMALL ? "small" : "large");
    const baseline = await withWorker(plan.subjects.baseline, async (worker) =>
      fill(await worker.createLog(kind), kind, Math.min(log.events, BASELINE_EVENTS)),
    );
    printFilling(log, baseline);
  }
}
