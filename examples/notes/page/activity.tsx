import { EdgeAudit } from "edge-audit-client";
import { useSyncExternalStore } from "react";
import type { Events } from "../events.ts";
import { fetchViewerToken } from "./api.ts";
import { EventRow } from "./event-row.tsx";

const feed = new EdgeAudit<Events>({ url: location.origin, credential: fetchViewerToken }).events.feed();

export function Activity() {
  const { events, status, error, hasMore } = useSyncExternalStore(feed.subscribe, feed.getSnapshot);
  const rows = events.map((event) => <EventRow key={event.id} event={event} />);
  return (
    <div className="activity">
      <output className={status}>{error?.message ?? status}</output>
      <ol>{rows}</ol>
      {hasMore && <input type="button" value="Show older" onClick={feed.loadMore} />}
    </div>
  );
}
