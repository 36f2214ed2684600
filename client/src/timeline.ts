// The list that a feed shows, and how pages and live events join it. It does no I/O.

import type { AuditEvent } from "./types.ts";

/** What a feed needs to know of an event. */
export type TimelineEvent = Pick<AuditEvent, "id" | "timestamp" | "sequence" | "updated_at" | "payload_text">;

type Position = Pick<AuditEvent, "timestamp" | "sequence">;

/** Compares two events for `sort`, as the collector orders a list: by time to the nanosecond, then by sequence. */
export function newestFirst(a: Position, b: Position): number {
  const [left, right] = [sortable(a.timestamp), sortable(b.timestamp)];
  return left === right ? b.sequence - a.sequence : left < right ? 1 : -1;
}

/** The collector writes times in UTC, with up to nine decimals. With all nine, they sort as text. */
function sortable(timestamp: string): string {
  return timestamp.slice(0, 19) + timestamp.slice(20, -1).padEnd(9, "0");
}

export interface Page<Event> {
  data: readonly Event[];
  has_more: boolean;
}

/**
 * Holds every matching event from the newest down to some position, and leaves older ones to paging. A new event
 * waits until `showWaiting`. `shown` is replaced and never changed, and only if it differs.
 */
export class Timeline<Event extends TimelineEvent> {
  shown: readonly Event[] = Object.freeze([]);
  isLoaded = false;
  /** Live events push the oldest out beyond this many. Only paging raises it. */
  #capacity: number;
  #waiting: Event[] = [];
  /** The oldest position that is loaded, unless the whole list is. */
  #end: Position | undefined;
  /** Set when more came than may wait: below this position, events may be missing. */
  #completeTo: Position | undefined;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get hasMore(): boolean {
    return this.#end !== undefined;
  }

  /** How many events `showWaiting` would add. */
  get waitingCount(): number {
    return Math.min(this.#additions().length, this.#capacity);
  }

  add(event: Event): void {
    // Trimmed at twice the bound, so that a flood is not sorted again for each event.
    if (this.#waiting.push(event) >= 2 * this.#capacity) this.#trimWaiting();
  }

  /** Moves the waiting events into the list. */
  showWaiting(): void {
    const all = [...this.shown, ...this.#additions()].sort(newestFirst);
    const kept = all.filter((event) => reaches(this.#completeTo, event)).slice(0, this.#capacity);
    // Those that are pushed out wait below the list, for `dropUnreached`.
    this.#waiting = [
      ...all.slice(kept.length),
      ...this.#waiting.filter((event) => !reaches(this.#end, event)),
    ];
    this.#end = newer(kept.length < all.length ? kept.at(-1) : this.#end, this.#completeTo);
    this.#show(kept);
    this.#trimWaiting();
  }

  /** Drops the waiting events that lie below the list. A page that is asked for from now on will have them. */
  dropUnreached(): void {
    this.#waiting = this.#waiting.filter((event) => reaches(this.#end, event));
    if (this.#end && reaches(this.#completeTo, this.#end)) this.#completeTo = undefined;
  }

  /** Makes room for a further page. */
  grow(count: number): void {
    this.#capacity = Math.max(this.#capacity, this.shown.length + count);
  }

  /** Adds the page that follows `cursor`, which was the last event shown when it was asked for. */
  append(cursor: Event, page: Page<Event>): void {
    // Live events have pushed it out meanwhile, and so have filled the room that was made for the page.
    if (!reaches(this.#end, cursor)) return;
    const all = unique([...this.shown, ...page.data]).sort(newestFirst);
    const kept = all.slice(0, this.#capacity);
    this.#end = page.has_more || kept.length < all.length ? kept.at(-1) : undefined;
    this.#show(kept);
  }

  /** Whether the newest events, read again, go far enough to take the place of those that are held. */
  isCoveredBy(newest: readonly Event[]): boolean {
    const last = newest.at(-1);
    if (!this.isLoaded || newest.length >= this.#capacity) return true;
    return last !== undefined && this.#end !== undefined && newestFirst(last, this.#end) >= 0;
  }

  /** The events that a read which starts now will either find, or show to be gone. */
  ids(): Set<string> {
    return new Set([...this.shown, ...this.#waiting].map((event) => event.id));
  }

  /**
   * Takes the newest events as they were read again, and gives whether anything differs. `known` is `ids()` from
   * before that read. The list then reaches at least as far as before, and has `minCount` events if there are so many.
   */
  reconcile(newest: Page<Event>, known: Set<string>, minCount: number): boolean {
    const readTo = newest.has_more ? newest.data.at(-1) : undefined;
    const read = new Map(newest.data.map((event) => [event.id, event]));
    const isGone = (event: Event) => known.has(event.id) && !read.has(event.id) && reaches(readTo, event);
    const current = (event: Event) => {
      const again = read.get(event.id) ?? event;
      return again.updated_at === event.updated_at && again.payload_text === event.payload_text
        ? event
        : again;
    };

    const minEnd = newest.data[minCount - 1] ?? readTo;
    const end = this.isLoaded ? older(this.#end, minEnd) : minEnd;
    const found = newest.data.filter((event) => reaches(end, event));
    // These make the list longer, as a page does, and so need not wait.
    const further = found.filter((event) => !this.isLoaded || !reaches(this.#end, event));
    this.#end = readTo || found.length < newest.data.length ? end : undefined;
    this.isLoaded = true;
    // A read that was cut short leaves a gap above the rest of the list.
    if (readTo && !(end && reaches(readTo, end))) this.#completeTo = newer(this.#completeTo, readTo);

    const before = this.shown;
    const kept = before.filter((event) => !isGone(event)).map(current);
    this.#show(unique([...kept.filter((event) => reaches(end, event)), ...further]).sort(newestFirst));
    const others = this.#waiting.filter((event) => !read.has(event.id) && !isGone(event));
    this.#waiting = this.#notShown([...found, ...others]);
    const differs = this.shown !== before || this.#additions().some((event) => !known.has(event.id));
    this.#trimWaiting();
    return differs;
  }

  #additions(): Event[] {
    return this.#notShown(this.#waiting).filter((event) => reaches(this.#end, event));
  }

  #notShown(events: Event[]): Event[] {
    return unique([...this.shown, ...events]).slice(this.shown.length);
  }

  #trimWaiting(): void {
    if (this.#waiting.length <= this.#capacity) return;
    const sorted = this.#notShown(this.#waiting).sort(newestFirst);
    this.#waiting = sorted.slice(0, this.#capacity);
    if (sorted.length > this.#capacity) this.#completeTo = newer(this.#completeTo, this.#waiting.at(-1));
  }

  #show(events: Event[]): void {
    const isSame =
      events.length === this.shown.length && events.every((event, at) => event === this.shown[at]);
    if (!isSame) this.shown = Object.freeze(events);
  }
}

/** Whether a list that ends at `end` has a place for `position`. One with no end has a place for all. */
function reaches(end: Position | undefined, position: Position): boolean {
  return end === undefined || newestFirst(position, end) <= 0;
}

function newer(a: Position | undefined, b: Position | undefined): Position | undefined {
  return b && reaches(a, b) ? b : a;
}

function older(a: Position | undefined, b: Position | undefined): Position | undefined {
  return b && reaches(a, b) ? a : b;
}

/** Keeps the first event with each id. */
function unique<Event extends TimelineEvent>(events: Event[]): Event[] {
  const seen = new Set<string>();
  return events.filter(({ id }) => !seen.has(id) && seen.add(id));
}
