// The rows that volumes read for a needle, and for a quiet tenant's first page, with nothing in memory.
import { quietTenant } from "./events/rare.ts";
import { type Endpoint, restrict, send } from "./http.ts";
import { readProbe, resetProbe } from "./probe.ts";
import { figure, printRow } from "./report.ts";
import { sum } from "./rounds.ts";
import { type Project, type Subject, withWorker } from "./runtime.ts";

type ByTable = Record<string, number>;

export interface RowsRead {
  events: number;
  needle: ByTable;
  tenant: ByTable;
}

export async function countRowsRead(
  subject: Subject,
  log: Project & { events: number; needles: string[] },
): Promise<RowsRead> {
  const count = (path: string, as: (key: Endpoint) => Promise<Endpoint>) =>
    withWorker(
      subject,
      async (worker) => {
        const reader = await as(worker.reopen(log));
        await resetProbe(reader);
        await send(reader, path);
        return (await readProbe(reader)).rowsRead;
      },
      { countReads: true },
    );
  return {
    events: log.events,
    needle: await count(`/v1/events?query=${log.needles[1]}`, async (key) => key),
    tenant: await count("/v1/events", (key) => restrict(key, quietTenant(1))),
  };
}

export function printRowsRead({ events, needle, tenant }: RowsRead): void {
  for (const [read, tables] of Object.entries({ "a needle": needle, "a quiet tenant's page": tenant })) {
    const counts = Object.entries(tables).filter(([, rows]) => rows > 0);
    printRow({
      what: `rows that volumes read for ${read}, cold, at ${figure(events)} events`,
      collector: counts.map(([table, rows]) => `${table} ${figure(rows)}`).join(", "),
      result: { value: sum(Object.values(tables)), digits: 0 },
    });
  }
}
