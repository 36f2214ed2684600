// What only a few of a log's small events have: needles, and quiet tenants.
import type { Kind } from "./kind.ts";
import { SMALL } from "./small.ts";

const QUIET_TENANTS = 40;
const EVENTS_OF_A_QUIET_TENANT = 3;
const NEEDLES = 200;

export const quietTenant = (number: number) => `quiet_${number % QUIET_TENANTS}`;

/**
 * Small events for a log that will have `total` of them. The quiet tenants' all lie in its first tenth.
 * `needles` gains words that one event has each, evenly spread and oldest first.
 */
export function withRareValues(total: number, needles: string[]): Kind {
  const quietEvents = QUIET_TENANTS * EVENTS_OF_A_QUIET_TENANT;
  const every = (span: number, count: number) => Math.max(1, Math.floor(span / count));
  const [quietStep, needleStep] = [every(total / 10, quietEvents), every(total, NEEDLES)];
  let made = 0;
  const event = () => {
    const next = SMALL.event();
    const place = made / quietStep;
    if (Number.isInteger(place) && place < quietEvents) next.tenant = quietTenant(place);
    if (made % needleStep === 0) needles.push(next.target.id);
    made += 1;
    return next;
  };
  return { ...SMALL, event };
}
