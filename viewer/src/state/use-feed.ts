// Gives a component the feed of a selection, and redraws it as the feed changes.

import type { Selection } from "edge-audit-client";
import { useEffect, useMemo, useReducer } from "preact/hooks";
import { Feed } from "./feed.ts";
import { hasStatus, useViewer } from "./viewer.ts";

export function useFeed(selection: Selection, live: boolean): Feed {
  const { client, onRefused } = useViewer();
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const feed = useMemo(
    () => new Feed(client, selection, (error) => (hasStatus(error, 401) ? onRefused() : redraw())),
    [client, selection, onRefused],
  );

  useEffect(() => {
    void feed.loadMore();
    return () => feed.close();
  }, [feed]);

  // A selection that the list refuses is never followed.
  const started = useMemo(() => ({ listed: false }), [feed]);
  started.listed ||= feed.loaded;
  useEffect(() => {
    if (!live || !started.listed) return;
    const stop = new AbortController();
    void feed.follow(stop.signal);
    return () => stop.abort();
  }, [feed, live, started.listed]);

  return feed;
}
