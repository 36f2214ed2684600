// The table of events. Only one row is in the Tab order; the arrow keys move between rows.

import type { AuditEvent } from "edge-audit-client";
import { useMemo, useRef, useState } from "preact/hooks";
import { zoneName } from "../format/zone.ts";
import { useViewer } from "../state/viewer.ts";
import { Row } from "./row.tsx";

const SKELETON_ROWS = Array.from({ length: 12 }, (_, index) => index);
const COLUMNS = ["Actor", "Action", "Target", "Tenant", "Address"];

/** With no rows, it shows their outlines while they load. */
export function EventTable({ rows }: { rows: readonly AuditEvent[] }) {
  const { view } = useViewer();
  const [focused, setFocused] = useState<string>();
  const seenUpTo = useSeenUpTo(rows);
  const current = rows.some((row) => row.id === focused) ? focused : rows[0]?.id;
  // A column that says the same on every row, as it does for one tenant's token, is left out.
  const showTenant = useMemo(() => new Set(rows.flatMap((row) => row.facets?.tenant ?? [])).size > 1, [rows]);

  return (
    <table class={showTenant ? "events with-tenant" : "events"} aria-busy={rows.length === 0}>
      <thead>
        <tr>
          <th class="time">
            Time <span class="zone">{zoneName(view.tz)}</span>
          </th>
          {COLUMNS.map((name) => (
            <th key={name} class={name.toLowerCase()}>
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((event) => (
          <Row
            key={event.id}
            event={event}
            fresh={event.sequence > seenUpTo}
            current={event.id === current}
            onFocus={setFocused}
          />
        ))}
        {rows.length === 0 &&
          SKELETON_ROWS.map((index) => (
            <tr key={index} class="outline">
              {["Time", ...COLUMNS].map((name) => (
                <td key={name} class={name.toLowerCase()}>
                  <span class="skeleton" />
                </td>
              ))}
            </tr>
          ))}
      </tbody>
    </table>
  );
}

/** The highest sequence among the rows before these. A row above it has just arrived. */
function useSeenUpTo(rows: readonly AuditEvent[]): number {
  const before = useRef(rows);
  return useMemo(() => {
    const seen = before.current.length > 0 ? before.current : rows;
    before.current = rows;
    return seen.reduce((highest, row) => Math.max(highest, row.sequence), 0);
  }, [rows]);
}
