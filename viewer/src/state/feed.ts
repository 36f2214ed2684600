// The rows of one selection: pages from the list, joined by events from the live feed.

import {
  ApiError,
  type AuditEvent,
  type EdgeAudit,
  type List,
  type LiveStatus,
  type Selection,
} from "edge-audit-client";
import { compareInstants } from "../format/time.ts";

const PAGE_SIZE = 50;
/** The most rows that live events may pile up, whether shown or waiting. */
const MOST_LIVE_ROWS = 500;
/** Events that arrive within this time are drawn together. */
const REDRAW_DELAY_MS = 100;

export class Feed {
  rows: AuditEvent[] = [];
  loaded = false;
  hasMore = false;
  error: Error | undefined;
  /** The collector's warnings about likely mistakes in the search. */
  warnings: string[] = [];
  connection: LiveStatus | "connecting" | "failed" = "connecting";
  /** Arrivals that are not in `rows` yet, because showing them would move what is being read. */
  readonly waiting = new Map<string, AuditEvent>();
  /** More arrived than `waiting` holds. */
  overflowed = false;
  /** The ids of the rows that were added last by the live feed. */
  fresh = new Set<string>();
  /** Counts arrivals, so that totals know when to refresh. */
  arrivals = 0;

  readonly #client: EdgeAudit;
  readonly #onChange: (error?: unknown) => void;
  readonly #closed = new AbortController();
  #selection: Selection;
  #loading = false;
  #wasFollowed = false;
  #redrawTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(client: EdgeAudit, selection: Selection, onChange: (error?: unknown) => void) {
    this.#client = client;
    this.#selection = selection;
    this.#onChange = onChange;
  }

  close(): void {
    this.#closed.abort();
    clearTimeout(this.#redrawTimer);
  }

  /** Loads the first page or the next one, or tries again after a failure. */
  async loadMore(): Promise<void> {
    if (this.#loading || (this.loaded && !this.hasMore)) return;
    this.#loading = true;
    this.error = undefined;
    this.#onChange();
    const last = this.rows.at(-1);
    try {
      const page = await this.#page(last?.id);
      // If live events pushed `last` off the end meanwhile, this page would follow a gap.
      if (this.rows.at(-1) === last) {
        this.rows = merged(this.rows, page.data);
        this.hasMore = page.has_more;
        this.loaded = true;
        this.warnings = page.warnings ?? [];
        for (const { id } of page.data) this.waiting.delete(id);
        // A selection that the list refuses is never followed.
        if (!this.#wasFollowed) void this.follow();
      }
    } catch (error) {
      // The last row was erased or pruned, so it is no longer a valid cursor. Drop it, and page from the one
      // before.
      if (error instanceof ApiError && error.param === "starting_after") this.rows = this.rows.slice(0, -1);
      else this.error = error as Error;
    }
    this.#loading = false;
    if (!this.#closed.signal.aborted) this.#onChange(this.error);
  }

  /** Follows the live feed until it is closed or fails. */
  async follow(): Promise<void> {
    const { signal } = this.#closed;
    this.#wasFollowed = true;
    let caughtUp = false;
    const setConnection = (connection: Feed["connection"], error?: unknown) => {
      this.connection = connection;
      this.#onChange(error);
    };
    const onStatus = (status: LiveStatus) => {
      // Events written before the first connection must be fetched. After that, the client resumes without a
      // gap.
      if (status === "live" && !caughtUp) void this.#catchUp();
      caughtUp ||= status === "live";
      setConnection(status);
    };
    setConnection("connecting");
    try {
      const events = this.#client.events.live({ ...this.#selection, expand: "facets" }, { signal, onStatus });
      for await (const event of events) this.#arrive(event);
    } catch (error) {
      if (!signal.aborted) setConnection("failed", error);
    }
  }

  /** Takes the same search at a later time, and drops the events that have become too old for it. */
  async moveTo(selection: Selection): Promise<void> {
    if (selection === this.#selection) return;
    this.#selection = selection;
    const known = new Set([...this.rows, ...this.waiting.values()]);
    const params = { ...selection, order: "oldest", limit: 1 } as const;
    // After a failure they stay until the next move.
    const page = await this.#client.events
      .list(params, { signal: this.#closed.signal })
      .catch(() => undefined);
    if (!page) return;
    const [oldest] = page.data;
    const isTooOld = (event: AuditEvent) => known.has(event) && (!oldest || newestFirst(event, oldest) > 0);
    this.hasMore &&= !this.rows.some(isTooOld);
    this.rows = this.rows.filter((row) => !isTooOld(row));
    for (const event of this.waiting.values()) if (isTooOld(event)) this.waiting.delete(event.id);
    this.#onChange();
  }

  /** Moves the waiting events into the rows. */
  reveal(): void {
    if (this.#loading && this.overflowed) return;
    const arrived = [...this.waiting.values()].filter((event) => this.#isAmongRows(event));
    this.waiting.clear();
    if (this.overflowed) {
      Object.assign(this, { rows: [], loaded: false, overflowed: false });
      void this.loadMore();
      return;
    }
    const rows = merged(this.rows, arrived);
    this.rows = rows.slice(0, Math.max(MOST_LIVE_ROWS, this.rows.length));
    this.hasMore ||= this.rows.length < rows.length;
    this.fresh = new Set(arrived.map((event) => event.id));
    this.#onChange();
  }

  /** Finds what was written while there was no connection, as far down as the rows go. */
  async #catchUp(): Promise<void> {
    try {
      let last: AuditEvent | undefined;
      do {
        const page = await this.#page(last?.id);
        for (const event of page.data) this.#arrive(event);
        last = page.has_more ? page.data.at(-1) : undefined;
      } while (last && this.#isAmongRows(last) && !this.overflowed);
    } catch {
      // What was missed is unknown, so the rows are loaded afresh.
      this.overflowed = true;
      if (!this.#closed.signal.aborted) this.#onChange();
    }
  }

  #arrive(event: AuditEvent): void {
    if (this.rows.some((row) => row.id === event.id)) return;
    this.arrivals++;
    if (this.waiting.size >= MOST_LIVE_ROWS) this.overflowed = true;
    else if (this.#isAmongRows(event)) this.waiting.set(event.id, event);
    this.#redrawTimer ??= setTimeout(() => {
      this.#redrawTimer = undefined;
      this.#onChange();
    }, REDRAW_DELAY_MS);
  }

  /** A backdated event that belongs below the last row is left for paging to find. */
  #isAmongRows(event: AuditEvent): boolean {
    const last = this.rows.at(-1);
    return !this.hasMore || !last || newestFirst(event, last) < 0;
  }

  #page(starting_after?: string): Promise<List<AuditEvent>> {
    const params = { ...this.#selection, limit: PAGE_SIZE, starting_after, expand: "facets" } as const;
    return this.#client.events.list(params, { signal: this.#closed.signal });
  }
}

function newestFirst(a: AuditEvent, b: AuditEvent): number {
  return compareInstants(b.timestamp, a.timestamp) || b.sequence - a.sequence;
}

function merged(rows: AuditEvent[], added: AuditEvent[]): AuditEvent[] {
  return [...new Map([...added, ...rows].map((event) => [event.id, event])).values()].sort(newestFirst);
}
