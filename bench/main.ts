// `npm run bench`: measures the release build beside the JavaScript floor, and prints a table.
//   --quick               only the two ingest ratios, in seconds
//   --sizes SMALL,LARGE   the events in the two logs that are compared (100000,1000000)
//   --state FOLDER        where both keep their state while they run (.wrangler)
// Set EDGE_AUDIT_BUILD to measure another folder than build/.
import { parseArgs } from "node:util";
import { buildArtifacts } from "../scripts/artifacts.ts";
import { OFFLINE_ENV } from "../scripts/collector/wrangler.ts";
import { announce, Failure, main } from "../scripts/shell.ts";
import * as footprint from "./footprint.ts";
import { againstFloor, BATCHES, fill, ingestAtSize, SINGLES, type Sizes } from "./ingest.ts";
import { readsAtSize } from "./reads.ts";
import { figure, printHeading, printRow } from "./report.ts";
import { forBoth, prepareSubjects, type Subjects, withBoth } from "./runtime.ts";

/** Rounds, and the requests in a round. */
const EFFORT = {
  quick: { rounds: 3, singles: 1_500, batches: 12 },
  full: { rounds: 7, singles: 4_000, batches: 24 },
};

function parseSizes(text: string): Sizes<number> {
  const [, small = 0, large = 0] = text.match(/^(\d+),(\d+)$/)?.map(Number) ?? [];
  if (small >= 1_000 && large > small) return { small, large };
  throw new Failure("--sizes takes two numbers of events, from 1000 up and the smaller first: 10000,100000.");
}

function measureRatios(subjects: Subjects, { rounds, singles, batches }: typeof EFFORT.full): Promise<void> {
  return withBoth(subjects, async (workers) => {
    printRow(await againstFloor(workers, SINGLES, rounds, singles));
    printRow(await againstFloor(workers, BATCHES, rounds, batches));
  });
}

/** Returns the large logs, for the measurements that need a runtime of their own. */
function measureGrowth(subjects: Subjects, sizes: Sizes<number>) {
  return withBoth(subjects, async (workers) => {
    const logs = await forBoth(workers, async (worker, name) => {
      announce(
        `Filling two logs of the ${name} with ${figure(sizes.small)} and ${figure(sizes.large)} events`,
      );
      return { small: await fill(worker, sizes.small), large: await fill(worker, sizes.large) };
    });
    const large = { collector: logs.collector.large, floor: logs.floor.large };
    printRow(await footprint.storage(large));
    for await (const row of readsAtSize(logs.collector)) printRow(row);
    printRow(await ingestAtSize(logs, EFFORT.full.rounds));
    return large;
  });
}

await main(async () => {
  const { values } = parseArgs({
    options: {
      quick: { type: "boolean" },
      sizes: { type: "string", default: "100000,1000000" },
      // In the checkout, because the system's temporary folder may be memory, where a sync costs nothing.
      state: { type: "string", default: ".wrangler" },
    },
  });
  const sizes = parseSizes(values.sizes);
  // Miniflare's own tracing would otherwise be part of what is measured.
  Object.assign(process.env, OFFLINE_ENV, { X_LOCAL_OBSERVABILITY: "false", X_LOCAL_EXPLORER: "false" });
  if (!process.env.EDGE_AUDIT_BUILD) buildArtifacts();
  const subjects = prepareSubjects(process.env.EDGE_AUDIT_BUILD || "build", values.state);

  printHeading();
  await measureRatios(subjects, values.quick ? EFFORT.quick : EFFORT.full);
  if (values.quick) return;

  const large = await measureGrowth(subjects, sizes);
  printRow(await footprint.billedRows(subjects, large, SINGLES, 1_000));
  printRow(await footprint.billedRows(subjects, large, BATCHES, 20));
  printRow(await footprint.memoryOfLargestBatches(subjects));
  printRow(await footprint.memoryOfExport(subjects, large.collector));
  printRow(footprint.workerSize(subjects));
  for (const row of await footprint.coldStart(subjects, large)) printRow(row);
});
