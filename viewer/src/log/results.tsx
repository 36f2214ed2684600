// The scrolling list: loads more near its end, and holds live events back while someone is reading.

import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { counted } from "../format/text.ts";
import type { Feed } from "../state/use-search.ts";
import { useViewer } from "../state/viewer.ts";
import { Icon } from "../ui/icon.tsx";
import { InlineFailure } from "../ui/notice.tsx";
import { NoRows } from "./no-rows.tsx";
import { EventTable } from "./table.tsx";

/** How near its end the list is scrolled before the next page is asked for. */
const LOAD_AHEAD_PX = 600;
/** A pointer that moved this recently may be about to click a row. */
const POINTER_REST_MS = 1500;
/** The feed may not have counted further than this. */
const MAX_COUNTED = 500;

export function Results({ feed, paused }: { feed: Feed; paused: boolean }) {
  const { view } = useViewer();
  const scroller = useRef<HTMLDivElement>(null);
  const [scrolled, setScrolled] = useState(false);
  const [focused, setFocused] = useState(false);
  const [pointing, onPointerMove] = useRecently(POINTER_REST_MS);
  const reading = feed.events.length > 0 && (scrolled || focused || pointing || view.event !== undefined);
  const hasNewEvents = !paused && feed.waiting > 0;
  // Older events can still be read when the live feed has failed.
  const cannotRead = feed.error !== undefined && feed.status !== "failed";

  const loadIfNearEnd = () => {
    const list = scroller.current;
    if (!list?.clientHeight || cannotRead) return;
    if (list.scrollHeight - list.scrollTop - list.clientHeight < LOAD_AHEAD_PX) void feed.loadMore();
  };
  useEffect(loadIfNearEnd, [feed.events, cannotRead]);
  useLayoutEffect(() => (paused || reading ? feed.pause() : feed.resume()));

  const showNewEvents = () => {
    feed.resume();
    scroller.current?.scrollTo({ top: 0 });
  };
  const onScroll = () => {
    setScrolled((scroller.current?.scrollTop ?? 0) > 0);
    loadIfNearEnd();
  };
  const empty = feed.events.length === 0 && (feed.loaded || feed.error);

  return (
    <section class="results" aria-label="Events">
      <div class="news" role="status">
        {hasNewEvents && reading && (
          <button type="button" class="button primary" onClick={showNewEvents}>
            <Icon name="arrowUp" />
            {feed.waiting >= MAX_COUNTED ? "Show new events" : counted(feed.waiting, "new event")}
          </button>
        )}
      </div>
      <div
        class="scroller"
        ref={scroller}
        onScroll={onScroll}
        onPointerMove={onPointerMove}
        onFocusIn={(event) => setFocused((event.target as Element).matches(":focus-visible"))}
        onFocusOut={() => setFocused(false)}
      >
        {empty ? <NoRows feed={feed} /> : <EventTable rows={feed.events} />}
        {feed.events.length > 0 && <ListEnd feed={feed} />}
      </div>
    </section>
  );
}

function ListEnd({ feed }: { feed: Feed }) {
  if (feed.error)
    return <InlineFailure error={feed.error} retry={feed.hasMore ? feed.loadMore : feed.refresh} />;
  return (
    <p class="list-end">
      {feed.hasMore && <span class="spinner" />}
      {feed.hasMore ? "Loading older events…" : "No older events"}
    </p>
  );
}

/** Returns a flag and a function. The flag is true for `ms` after each call of the function. */
function useRecently(ms: number): [boolean, () => void] {
  const [recent, setRecent] = useState(false);
  const timer = useRef<ReturnType<typeof setTimeout>>(undefined);
  useEffect(() => () => clearTimeout(timer.current), []);
  const touch = () => {
    setRecent(true);
    clearTimeout(timer.current);
    timer.current = setTimeout(() => setRecent(false), ms);
  };
  return [recent, touch];
}
