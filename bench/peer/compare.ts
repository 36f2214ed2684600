// edge-audit beside PostgreSQL: ingest, bytes and the same reads.
import type { Sql } from "postgres";
import { findPostgres } from "../../scripts/setup/postgres.ts";
import { announce } from "../../scripts/shell.ts";
import { CLOUDTRAIL } from "../events/cloudtrail.ts";
import type { Field, Kind } from "../events/kind.ts";
import { SMALL } from "../events/small.ts";
import { inParallel, restrict } from "../http.ts";
import { printRace, type Writer } from "../ingest.ts";
import { BATCHES, batchesOf, SINGLES } from "../load.ts";
import { describe, filled, withLogs } from "../logs.ts";
import type { Plan } from "../plan.ts";
import { settle } from "../probe.ts";
import { COUNTS, GET, HISTOGRAM, PAGE, type Read, SEARCHES, TOP_VALUES } from "../questions.ts";
import { forOneTenant, medians, type Reader, reader } from "../reads.ts";
import { figure, printRow } from "../report.ts";
import { millisOf } from "../rounds.ts";
import { bytesOf } from "../storage.ts";
import { type Connect, withPostgres } from "./server.ts";
import { answer, bytesOfTable, createTable, insert, type Table } from "./table.ts";

const UNLIKE = `PostgreSQL is asked over its own protocol, with no HTTP, keys, limits, hashes or proofs, and it may use every core,
where local workerd has one thread. It keeps no senders' ids, splits words by its own rules, and its bytes leave out the
write-ahead log. It is vacuumed before the reads, and each read has the faster of two plans: the planner's own, and one
without the time index. A result is our rate or bytes over its own; for a read, our time over its own.`;

const BATCH_TARGETS = { [SMALL.name]: 1.1, [CLOUDTRAIL.name]: 1.5 };
const TRIAL_MILLIS = 1_000;
const TIMED_OUT = "57014";

async function compareIngest(plan: Plan, kind: Kind, pool: Sql): Promise<void> {
  for (const load of [SINGLES, BATCHES]) {
    const table = await createTable(pool);
    const writer: Writer = async () => async (bodies) => {
      const millis = await millisOf(() =>
        inParallel(load.connections, bodies, (body) => insert(pool, table, body)),
      );
      return { acknowledged: millis, indexed: millis };
    };
    await printRace(plan, kind, load, writer, load === BATCHES ? BATCH_TARGETS[kind.name] : undefined);
    // Or autovacuum would come to it during a later measurement.
    await pool.unsafe(`DROP TABLE ${table}`);
  }
}

async function compareFilling(plan: Plan, kind: Kind, pool: Sql): Promise<Table> {
  const log = await filled(plan, kind, "small");
  announce(`Filling a table with ${figure(log.events)} ${kind.name} events`);
  const name = await createTable(pool);
  const sampleIds: string[] = [];
  let sentBytes = 0;
  const millis = await millisOf(() =>
    inParallel(BATCHES.connections, batchesOf(kind, log.events), async (body) => {
      sentBytes += body.length;
      sampleIds.push(...(await insert(pool, name, body)).slice(0, 1));
    }),
  );
  await pool.unsafe(`VACUUM ANALYZE ${name}`);
  await pool`CHECKPOINT`;
  const bytes = await bytesOfTable(pool, name);
  printRow({
    what: `filling in ${describe(log)}, until indexed and merged`,
    collector: `${figure(log.events / log.seconds)} events/s`,
    other: `${figure((log.events * 1000) / millis)} events/s`,
    result: { value: millis / 1000 / log.seconds, digits: 2 },
  });
  printRow({
    what: `bytes stored for ${describe(log)}`,
    collector: bytesOf(log.storage.bytes, log),
    other: bytesOf(bytes, { events: log.events, sentBytes }),
    result: { value: log.storage.bytes / bytes, digits: 2 },
  });
  return { name, kind, sampleIds };
}

/**
 * For a page, the planner may walk the time index and test every row, which takes many seconds for a rare word.
 * A team would steer it, so the peer gets whichever plan is faster.
 */
async function bestReader(session: Sql, table: Table, read: Read, tenant?: Field): Promise<Reader> {
  const once: Reader = async () => {
    const rows = answer(session, table, read.question(table), tenant);
    return { millis: await millisOf(() => rows), found: (await rows) > 0 };
  };
  const trial = async (indexScans: string) => {
    await session.unsafe(`SET enable_indexscan = ${indexScans}; SET statement_timeout = ${TRIAL_MILLIS}`);
    try {
      await once();
      return (await once()).millis + (await once()).millis;
    } catch (error) {
      if ((error as { code?: string }).code === TIMED_OUT) return Number.POSITIVE_INFINITY;
      throw error;
    }
  };
  const best = (await trial("on")) <= (await trial("off")) ? "on" : "off";
  await session.unsafe(`SET enable_indexscan = ${best}; SET statement_timeout = 0`);
  return once;
}

async function compareReads(plan: Plan, table: Table, connect: Connect): Promise<void> {
  const project = await filled(plan, table.kind, "small");
  const session = connect(1);
  await withLogs(plan, async (worker) => {
    const whole = worker.reopen(project);
    const compare = async (read: Read, log = whole, tenant?: Field) => {
      const readers = { collector: reader(read, log), peer: await bestReader(session, table, read, tenant) };
      const { collector, peer } = await medians(plan, read, readers);
      printRow({
        what: `${table.kind.name}: ${read.name}`,
        collector: `${figure(collector, 2)} ms`,
        other: `${figure(peer, 2)} ms`,
        result: { value: collector / peer, digits: 2 },
      });
    };
    for (const read of [PAGE, GET, ...SEARCHES, HISTOGRAM, ...COUNTS, ...TOP_VALUES]) await compare(read);
    const tenant = table.kind.someTenant();
    const own = await restrict(whole, tenant.value);
    for (const read of [PAGE, ...SEARCHES]) await compare(forOneTenant(read), own, tenant);
    await settle(whole);
  });
}

export async function againstPostgres(plan: Plan): Promise<void> {
  const programs = findPostgres();
  if (!programs) {
    printRow({ what: "The peer was left out: neither micromamba nor postgres is on PATH.", collector: "" });
    return;
  }
  await withPostgres(programs, plan.subjects.scratch, async (connect) => {
    const pool = connect(SINGLES.connections);
    const [shown] = await pool`SHOW server_version`;
    printRow({ what: "version", collector: "", other: shown?.server_version });
    for (const kind of plan.kinds.keys()) {
      await compareIngest(plan, kind, pool);
      await compareReads(plan, await compareFilling(plan, kind, pool), connect);
    }
  });
  console.log(`\n${UNLIKE}`);
}
