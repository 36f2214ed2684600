// One event as a row: its facets, and in place of a missing summary, the first of its payload's other values.

import { type AuditEvent, type Facets, parseJsonTree } from "edge-audit-client";
import { useMemo } from "preact/hooks";
import { leaves, pathFilter, plainText } from "../format/payload.ts";
import { brief } from "../format/text.ts";
import { clockOf, dayOf } from "../format/time.ts";
import { useViewer } from "../state/viewer.ts";
import { FacetValue, Value } from "../ui/value.tsx";
import { focusEvent } from "./keyboard.ts";

const PREVIEW_VALUES = 6;
const AVATAR_HUES = 6;
const FAILURE_WORDS = /fail|denied|error|block|reject/i;
const REMOVAL_WORDS = /delet|destroy|remov|revok|disabl/i;

interface RowProps {
  event: AuditEvent;
  fresh: boolean;
  /** Whether this is the row that Tab reaches. */
  current: boolean;
  onFocus: (id: string) => void;
}

export function Row({ event, fresh, current, onFocus }: RowProps) {
  const { view, change } = useViewer();
  const open = view.event === event.id;
  // Memoised because a list may hold thousands of rows, of which a live event or a key press changes two.
  return useMemo(() => {
    const facets = event.facets ?? {};
    const cell = { facets, tabbable: current };
    return (
      <tr
        data-id={event.id}
        class={fresh ? "fresh" : undefined}
        aria-current={open || undefined}
        onClick={() => {
          change({ event: event.id });
          focusEvent();
        }}
        onFocusIn={() => onFocus(event.id)}
      >
        <td class="time">
          <button type="button" class="open" title="Open this event" tabIndex={current ? 0 : -1}>
            <time dateTime={event.timestamp}>
              <span class="muted">{dayOf(event.timestamp, view.tz)}</span> {clockOf(event.timestamp, view.tz)}
            </time>
          </button>
        </td>
        <td class="actor">
          <Actor {...cell} />
        </td>
        <td class="action">
          <div class="cell">
            <Action {...cell} payload={event.payload_text} />
            {event.updated_at && <span class="tag">changed</span>}
          </div>
        </td>
        <td class="target">
          <div class="cell">
            <FacetValue {...cell} name="target_type" class="muted" />
            <FacetValue {...cell} name="target_id" />
          </div>
        </td>
        <td class="tenant">
          <div class="cell">
            <FacetValue {...cell} name="tenant" />
          </div>
        </td>
        <td class="address">
          <div class="cell">
            <FacetValue {...cell} name="ip" class="mono muted" />
          </div>
        </td>
      </tr>
    );
  }, [event, fresh, current, open, view.tz, change, onFocus]);
}

interface CellProps {
  facets: Facets;
  tabbable: boolean;
}

function Actor(cell: CellProps) {
  const name = (["actor_email", "actor_id", "actor_type"] as const).find((facet) => cell.facets[facet]);
  if (!name) return null;
  const letters = [...brief(cell.facets[name] ?? "")];
  const hue = letters.reduce((sum, letter) => sum + (letter.codePointAt(0) ?? 0), 0) % AVATAR_HUES;
  return (
    <div class="cell">
      <span class={`avatar hue-${hue}`} data-letter={letters[0]} aria-hidden="true" />
      <FacetValue {...cell} name={name} />
    </div>
  );
}

function Action({ payload, ...cell }: CellProps & { payload: string }) {
  const { action = "", summary } = cell.facets;
  const tone = FAILURE_WORDS.test(action) ? "bad" : REMOVAL_WORDS.test(action) ? "warn" : "";
  return (
    <>
      <FacetValue {...cell} name="action" class={`verb ${tone}`} />
      <bdi class={action && summary ? "summary muted" : "summary"}>
        {summary ? brief(summary) : <Preview {...cell} payload={payload} />}
      </bdi>
    </>
  );
}

function Preview({ facets, tabbable, payload }: CellProps & { payload: string }) {
  const shown = new Set<unknown>(Object.values(facets));
  const pairs = [];
  for (const [path, node] of leaves(parseJsonTree(payload))) {
    if (shown.has(plainText(node))) continue;
    pairs.push(
      <Value key={path} filter={pathFilter(path, node)} tabbable={tabbable}>
        <span class="muted">{brief(path, 40)}</span> {brief(plainText(node), 60) || '""'}
      </Value>,
    );
    if (pairs.length === PREVIEW_VALUES) break;
  }
  return <>{pairs}</>;
}
