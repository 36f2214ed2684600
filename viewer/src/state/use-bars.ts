// Asks for the histogram of a search, in calendar weeks or months if its bars would be longer than a day.

import type { Histogram, HistogramParams } from "edge-audit-client";
import { useMemo } from "preact/hooks";
import { DAY_SECONDS, justBefore } from "../format/time.ts";
import { zoneId } from "../format/zone.ts";
import type { Answer } from "./use-answer.ts";
import { useRequest } from "./use-request.ts";
import type { Search } from "./use-search.ts";
import { useThrottled } from "./use-throttled.ts";
import { useViewer } from "./viewer.ts";

/** As many as the style sheet has colours. */
const MAX_SERIES = 5;
/** A busy log recounts no more often than this. */
const RECOUNT_MS = 2000;
const CALENDAR_DAYS = [
  ["week", 7],
  ["month", 30],
] as const;

export interface Bars extends Histogram {
  interval: HistogramParams["interval"];
  /** The dates that select exactly the events of the bars from one index to another. */
  datesOf: (first: number, last: number) => { start_date?: string; end_date?: string };
}

export function useBars({ key, selection, version }: Search, maxBars: number): Answer<Bars> {
  const { client, view } = useViewer();
  const inputs = [key, view.by, view.tz];
  // The first answer tells how long the search's events span. A recount then needs only one request.
  const chosen = useMemo((): Pick<HistogramParams, "interval"> => ({}), inputs);

  const count = async (signal: AbortSignal): Promise<Bars> => {
    const stacking = view.by === "none" ? {} : { by: view.by ?? "action", limit: MAX_SERIES };
    const params = { ...selection, ...stacking, time_zone: zoneId(view.tz) };
    let { interval } = chosen;
    // It is forgotten if the request fails, as when a new event is dated too many weeks away.
    chosen.interval = undefined;
    let counts = interval
      ? undefined
      : await client.events.histogram({ ...params, buckets: maxBars }, { signal });
    if (counts) interval = calendarInterval(counts, maxBars);
    if (interval || !counts) counts = await client.events.histogram({ ...params, interval }, { signal });
    chosen.interval = interval;
    return { ...counts, interval, datesOf: datesWithin(params, counts) };
  };
  return useRequest(count, inputs, useThrottled(version, RECOUNT_MS));
}

function calendarInterval({ interval_seconds, data }: Histogram, maxBars: number) {
  if (interval_seconds <= DAY_SECONDS) return undefined;
  const days = (interval_seconds / DAY_SECONDS) * data.length;
  return CALENDAR_DAYS.find(([, length]) => days / length <= maxBars)?.[0];
}

/** The bars at the ends reach past the selection's dates, and count only what is within them. */
function datesWithin({ start_date, end_date }: HistogramParams, { data }: Histogram): Bars["datesOf"] {
  const [from, to] = [start_date, end_date].map((date) => (date instanceof Date ? date.toISOString() : date));
  return (first, last) => {
    const { start = "" } = data[first] ?? {};
    const { end = "" } = data[last] ?? {};
    return {
      start_date: from && Date.parse(from) >= Date.parse(start) ? from : start,
      end_date: to && Date.parse(to) < Date.parse(end) ? to : justBefore(end),
    };
  };
}
