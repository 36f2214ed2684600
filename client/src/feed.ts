// A list of recent events that keeps itself current, as a store for any UI framework.
//
// It reads the newest page, and follows the live feed from that page's `live_after`. The live feed carries only new
// events, so changes and erasures are found by reading the list again: at intervals, and after a lost connection.

import { backoffMs, pause, wholeNumber } from "./backoff.ts";
import { isOutage } from "./credential.ts";
import { ApiError } from "./errors.ts";
import type { Id } from "./event-map.ts";
import { follow, type LiveStatus } from "./live.ts";
import { checkSelection, encodeQuery } from "./query.ts";
import { Timeline, type TimelineEvent } from "./timeline.ts";
import type { Transport } from "./transport.ts";
import type { AuditEvent, List, Selection } from "./types.ts";
import { decodeEvent, decodeList } from "./wire.ts";

export interface FeedParams<Name = Id> extends Selection<Name> {
  /** The events in a page: 1 to 100, and 50 by default. */
  limit?: number;
  expand?: "facets";
}

export interface FeedOptions {
  /** New events push the oldest out once the list has this many, or as many as `loadMore` has made it. Default 500. */
  maxEvents?: number;
  /** How often the list is read again, to find changes and erasures, unless the page is hidden. Default 60,000. 0 is never. */
  refreshIntervalMs?: number;
}

/**
 * `loading` lasts until the first page is there, and `connecting` until new events can arrive. A feed waits out any
 * outage. It has `failed` only if waiting cannot help, as when the collector refuses it.
 */
export type FeedStatus = "loading" | "connecting" | LiveStatus | "failed";

export interface FeedSnapshot<Event = AuditEvent> {
  /** Newest first. An event that has not changed stays the same object. */
  readonly events: readonly Event[];
  readonly status: FeedStatus;
  /** Whether there are older events for `loadMore`. */
  readonly hasMore: boolean;
  readonly loadingMore: boolean;
  /** Why the feed has failed or cannot read the list, or why the last `loadMore` failed. */
  readonly error: Error | undefined;
  /** Why the selection most likely does not mean what was typed. */
  readonly warnings: readonly string[];
  /** While paused: how many events `resume` will add. It counts no further than the list may grow. */
  readonly waiting: number;
  /** Rises when the feed learns that the matching events have changed. Fetch counts and charts again by it. */
  readonly revision: number;
}

/** Events that arrive within this time make one snapshot. */
const BATCH_MS = 25;
const MAX_PAGE = 100;
const MAX_BULK_PAGE = 1000;

/** Its functions need no `this`, so each can be passed on as it is. */
export class Feed<Event extends TimelineEvent = AuditEvent> {
  readonly #transport: Transport;
  readonly #params: () => FeedParams;
  readonly #pageSize: number;
  readonly #refreshIntervalMs: number;
  readonly #ownWarnings: string[];
  readonly #timeline: Timeline<Event>;
  readonly #listeners = new Set<() => void>();

  #snapshot: FeedSnapshot<Event>;
  #status: FeedStatus = "loading";
  #failure: Error | undefined;
  #loadMoreFailure: Error | undefined;
  #warnings: readonly string[];
  #revision = 0;
  #isPaused = false;
  /** The last read of the list has accounted for the log up to this sequence. An older collector does not say. */
  #liveAfter: number | undefined;

  /** Ends all I/O. There is one while there are subscribers. */
  #running: AbortController | undefined;
  /** Reads of the list take turns. This is the last in line. */
  #lastRead: Promise<unknown> = Promise.resolve();
  #isReading = false;
  #loadingMore: Promise<void> | undefined;
  #refreshing: Promise<void> | undefined;
  #batchTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(transport: Transport, params: FeedParams | (() => FeedParams), options: FeedOptions = {}) {
    const first = typeof params === "function" ? params() : params;
    this.#ownWarnings = checkParams(first);
    const copy = { ...first };
    this.#params = typeof params === "function" ? params : () => copy;
    this.#transport = transport;
    this.#pageSize = wholeNumber("limit", first.limit ?? Math.min(50, options.maxEvents || 50), 1, MAX_PAGE);
    this.#refreshIntervalMs = wholeNumber("refreshIntervalMs", options.refreshIntervalMs ?? 60_000, 0);
    this.#timeline = new Timeline(wholeNumber("maxEvents", options.maxEvents ?? 500, this.#pageSize));
    this.#warnings = this.#ownWarnings;
    this.#snapshot = this.#takeSnapshot();
  }

  /** The same object until something changes. */
  readonly getSnapshot = (): FeedSnapshot<Event> => this.#snapshot;

  /**
   * Calls the listener with the snapshot, at once and after each change. Gives the function that unsubscribes.
   * The feed runs only while it has a subscriber.
   */
  readonly subscribe = (listener: (snapshot: FeedSnapshot<Event>) => void): (() => void) => {
    const notify = () => listener(this.#snapshot);
    notify();
    this.#listeners.add(notify);
    if (!this.#running) void this.#start();
    return () => {
      if (this.#listeners.delete(notify) && this.#listeners.size === 0) this.#stop();
    };
  };

  /** Adds a page of older events. It never rejects: a failure is the snapshot's `error`. */
  readonly loadMore = (): Promise<void> => {
    const signal = this.#running?.signal;
    if (this.#loadingMore || !signal || !this.#timeline.hasMore)
      return this.#loadingMore ?? Promise.resolve();
    const finish = (error?: unknown) => {
      if (signal.aborted) return;
      this.#loadingMore = undefined;
      this.#loadMoreFailure = error === undefined ? undefined : asError(error);
      this.#publish();
    };
    const loading = this.#inTurn(signal, () => this.#readOlder(signal)).then(() => finish(), finish);
    this.#loadingMore = loading;
    this.#loadMoreFailure = undefined;
    this.#publish();
    return loading;
  };

  /** Reads the list again now. A feed that is not live also connects again, even if it has failed. It never rejects. */
  readonly refresh = (): Promise<void> => {
    if (!this.#running) return Promise.resolve();
    if (this.#status === "live") return this.#refresh(this.#running.signal);
    this.#stop();
    const started = this.#start();
    this.#publish();
    return started;
  };

  /** Holds new events back, and skips the timed refresh, so that the list does not move under its reader. */
  readonly pause = (): void => {
    this.#isPaused = true;
  };

  readonly resume = (): void => {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#publish();
  };

  /** Resolves after the first try at reading the list. */
  #start(): Promise<void> {
    this.#running = new AbortController();
    const { signal } = this.#running;
    return new Promise((onTried) => {
      this.#run(signal, onTried)
        .catch((error) => signal.aborted || this.#report("failed", error))
        .finally(onTried);
    });
  }

  #stop(): void {
    this.#running?.abort();
    this.#running = this.#loadingMore = this.#refreshing = this.#failure = this.#loadMoreFailure = undefined;
    this.#status = this.#timeline.isLoaded ? "connecting" : "loading";
    if (this.#listeners.size === 0) this.#publish();
  }

  async #run(signal: AbortSignal, onTried: () => void): Promise<void> {
    const { policy } = this.#transport;
    for (let failures = 0; !signal.aborted; ) {
      const error = await this.#inTurn(signal, () => this.#readNewest(signal)).catch(asError);
      if (signal.aborted) return;
      if (error && !isOutage(error, this.#timeline.isLoaded)) throw error;
      if (error) this.#report(this.#timeline.isLoaded ? "reconnecting" : "loading", error);
      else this.#report(this.#status === "reconnecting" ? "reconnecting" : "connecting");
      onTried();
      if (!error) {
        const since = Date.now();
        await this.#follow(signal);
        // A connection that is lost at once counts as a failure, or the list would be read without rest.
        if (Date.now() - since > backoffMs(policy, failures)) failures = 0;
      }
      await pause((error instanceof ApiError && error.retryAfterMs) || 0, signal);
      await pause(backoffMs(policy, failures++), signal);
    }
  }

  /**
   * Takes new events until an open connection is lost. The list is then read again, which costs the same after
   * an outage of any length, and is right even if the next credential sees other events.
   */
  async #follow(running: AbortSignal): Promise<void> {
    const connection = new AbortController();
    const end = () => connection.abort();
    // A listener may have unsubscribed.
    if (running.aborted) return;
    running.addEventListener("abort", end);
    const { limit: _, ...selection } = this.#params();
    const after = this.#liveAfter;
    const lose = () => {
      // More may change meanwhile than the list will show.
      this.#revision++;
      end();
      this.#report("reconnecting");
    };
    const onStatus = async (status: LiveStatus) => {
      if (connection.signal.aborted) return;
      if (this.#status === "live") return lose();
      this.#report(status);
      if (status !== "live") return;
      if (after === undefined) {
        // Without `live_after` the feed starts now, and a second read finds what was written since the first.
        await this.#refresh(running);
        if (this.#failure && !connection.signal.aborted) return lose();
      }
      await this.#refreshAtIntervals(running, connection.signal);
    };
    try {
      const options = { signal: connection.signal, onStatus };
      for await (const event of follow(this.#transport, { ...selection, after }, options))
        this.#arrive(event);
    } finally {
      running.removeEventListener("abort", end);
      end();
    }
  }

  #arrive(event: TimelineEvent): void {
    // A read may have overtaken the socket, and found this event already changed or erased.
    if (event.sequence > (this.#liveAfter ?? -1)) this.#timeline.add(event as Event);
    this.#batchTimer ??= setTimeout(() => {
      this.#batchTimer = undefined;
      this.#revision++;
      this.#publish();
    }, BATCH_MS);
  }

  async #refreshAtIntervals(running: AbortSignal, connection: AbortSignal): Promise<void> {
    while (this.#refreshIntervalMs > 0) {
      await pause(this.#refreshIntervalMs, connection);
      if (connection.aborted) return;
      if (!this.#isPaused && !globalThis.document?.hidden) await this.#refresh(running);
    }
  }

  /** Calls that are made before the read has begun share it. */
  #refresh(signal: AbortSignal): Promise<void> {
    const finish = (error?: unknown) => {
      if (!signal.aborted && this.#status === "live") this.#report("live", error);
    };
    this.#refreshing ??= this.#inTurn(signal, () => {
      this.#refreshing = undefined;
      return this.#readNewest(signal);
    }).then(() => finish(), finish);
    return this.#refreshing;
  }

  /** No read begins in the tick that asked for it, so a subscriber that leaves at once causes no I/O. */
  #inTurn(signal: AbortSignal, read: () => Promise<void>): Promise<void> {
    const turn = this.#lastRead.then(async () => {
      signal.throwIfAborted();
      this.#isReading = true;
      await read().finally(() => {
        this.#isReading = false;
      });
    });
    this.#lastRead = turn.catch(() => {});
    return turn;
  }

  /** Reads from the newest event, at least as far as the list goes. */
  async #readNewest(signal: AbortSignal, minCount = this.#pageSize): Promise<void> {
    const timeline = this.#timeline;
    const known = timeline.ids();
    const limit = Math.min(Math.max(minCount, timeline.shown.length), MAX_BULK_PAGE);
    const first = await this.#list(signal, limit);
    const data = first.data;
    let { has_more } = first;
    const isEnough = () => data.length >= minCount && timeline.isCoveredBy(data);
    while (has_more && !isEnough()) {
      const page = await this.#list(signal, limit, data.at(-1)).catch(unlessCursorIsGone);
      if (!page) data.pop();
      data.push(...(page?.data ?? []));
      has_more = page?.has_more ?? true;
    }
    const wasLoaded = timeline.isLoaded;
    if (timeline.reconcile({ data, has_more }, known, minCount) && wasLoaded) this.#revision++;
    this.#liveAfter = first.live_after;
    const warnings = [...this.#ownWarnings, ...(first.warnings ?? [])];
    if (String(warnings) !== String(this.#warnings)) this.#warnings = warnings;
  }

  async #readOlder(signal: AbortSignal): Promise<void> {
    const timeline = this.#timeline;
    if (!timeline.hasMore) return;
    const cursor = timeline.shown.at(-1);
    const wanted = timeline.shown.length + this.#pageSize;
    timeline.grow(this.#pageSize);
    const page = cursor && (await this.#list(signal, this.#pageSize, cursor).catch(unlessCursorIsGone));
    if (cursor && page) timeline.append(cursor, page);
    else await this.#readNewest(signal, wanted);
  }

  async #list(signal: AbortSignal, limit: number, cursor?: Event): Promise<List<Event>> {
    const query = {
      ...this.#params(),
      limit,
      bulk: limit > MAX_PAGE || undefined,
      starting_after: cursor?.id,
    };
    const answer = await this.#transport.json({ path: "/v1/events", query, signal });
    signal.throwIfAborted();
    return decodeList<TimelineEvent>(answer, decodeEvent) as List<Event>;
  }

  #report(status: FeedStatus, error?: unknown): void {
    this.#status = status;
    if (status === "live") this.#loadMoreFailure = undefined;
    this.#failure = error === undefined ? undefined : asError(error);
    this.#publish();
  }

  #publish(): void {
    if (!this.#isPaused) this.#timeline.showWaiting();
    // The page that is on its way may have been read before they were written, and may reach down to them.
    if (!this.#isReading) this.#timeline.dropUnreached();
    const next = this.#takeSnapshot();
    const names = Object.keys(next) as (keyof typeof next)[];
    if (names.every((name) => next[name] === this.#snapshot[name])) return;
    this.#snapshot = next;
    for (const notify of this.#listeners) {
      try {
        notify();
      } catch (error) {
        // As with an event's listeners, it is reported as uncaught, and the others are still called.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }

  #takeSnapshot(): FeedSnapshot<Event> {
    return Object.freeze({
      events: this.#timeline.shown,
      status: this.#status,
      hasMore: this.#timeline.hasMore,
      loadingMore: this.#loadingMore !== undefined,
      error: this.#loadMoreFailure ?? this.#failure,
      warnings: this.#warnings,
      waiting: this.#timeline.waitingCount,
      revision: this.#revision,
    });
  }
}

/** Throws now for what could never be sent, since a later failure would pass for an outage. Gives the warnings. */
function checkParams(params: FeedParams): string[] {
  const warnings = checkSelection(params);
  encodeQuery(params);
  for (const name of ["order", "starting_after", "ending_before", "after", "bulk"]) {
    if (name in params)
      throw new TypeError(`A feed starts at the newest event and pages itself. Leave ${name} out.`);
  }
  return warnings;
}

/** An event that was pruned is no cursor, and nor is an erased one for a restricted token. */
function unlessCursorIsGone(error: unknown): undefined {
  if (!(error instanceof ApiError && error.param === "starting_after")) throw error;
}

/** A credential function may throw anything. */
function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
}
