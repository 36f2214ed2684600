// How one event reads.
import type { AuditEvent, Payload } from "edge-audit-client";
import type { Events } from "../events.ts";

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** Each case has that action's fields. An action that is added to the map does not compile until it has one. */
function describe(payload: Payload<Events>): string {
  switch (payload.action) {
    case "user.signed_in":
      return "signed in";
    case "staff.signed_in":
      return "signed in as staff";
    case "note.created":
      return `wrote “${payload.target.name}”`;
    case "note.deleted":
      return `deleted “${payload.target.name}”`;
    default:
      // The log may also hold events that this version of the app does not know.
      return `did ${(payload satisfies never as { action?: string }).action ?? "something"}`;
  }
}

export function EventRow({ event: { payload, timestamp } }: { event: AuditEvent<Events> }) {
  return (
    <li>
      <p>
        <b>{payload.actor?.name ?? "Someone"}</b> {describe(payload)}
      </p>
      <small>
        <time dateTime={timestamp}>{TIME.format(new Date(timestamp))}</time>
        {[payload.ip, payload.country].map((place) => place && ` · ${place}`)}
      </small>
    </li>
  );
}
