// The view's search as it stands now: its selection, which may move with the clock, and its feed of rows.

import type { Selection } from "edge-audit-client";
import { useEffect, useMemo, useReducer, useRef } from "preact/hooks";
import { Feed } from "./feed.ts";
import { useAnswer } from "./use-answer.ts";
import { useTicks } from "./use-ticks.ts";
import { movesWithClock, selectionKey, toSelection } from "./view.ts";
import { hasStatus, useViewer } from "./viewer.ts";

const TICK_MS = 30_000;

export interface Search {
  /** Changes when the reader asks for other events, and not when the clock moves. */
  key: string;
  selection: Selection;
  feed: Feed;
  /** Changes when counts may be out of date. */
  version: string;
}

/** A pause holds the screen still. The feed stays open, so nothing is missed, and a revocation is heard. */
export function useSearch(paused: boolean): Search {
  const { client, view, onRefused } = useViewer();
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const key = selectionKey(view);
  const ticks = useTicks(TICK_MS);
  const shownTicks = useHeld(ticks, paused || !movesWithClock(view));
  const selection = useMemo(() => toSelection(view), [key, shownTicks]);
  const feed = useMemo(
    () => new Feed(client, selection, (error) => (hasStatus(error, 401) ? onRefused() : redraw())),
    [client, key, onRefused],
  );

  useEffect(() => {
    void feed.loadMore();
    return () => feed.close();
  }, [feed]);
  // Neither has an answer to show. `useAnswer` keeps them from piling up while requests wait for a token.
  useAnswer(() => feed.moveTo(selection), [feed], selection);
  // With no open feed to report a revocation, any request finds out, and the session acts on its refusal.
  const checkAccess = async (signal: AbortSignal) =>
    ticks > 0 && feed.connection !== "live" && client.log.verifierKey({ signal });
  useAnswer(checkAccess, [], ticks);

  return { key, selection, feed, version: `${useHeld(feed.arrivals, paused)} ${shownTicks}` };
}

/** Follows a value, except while it is held. */
function useHeld<Value>(value: Value, held: boolean): Value {
  const last = useRef(value);
  if (!held) last.current = value;
  return last.current;
}
