// The labels under the bars. Each stands at the start of its bar, and a date alone stands only at midnight.

import { clockOf, DAY_SECONDS, dayOf, minuteOf, monthOf } from "../format/time.ts";
import type { Zone } from "../format/zone.ts";
import type { Bars } from "../state/use-bars.ts";

/** With fewer midnights than this, dates alone would leave the axis nearly bare. */
const MIN_DATES = 3;
/** Longer labels, which have a year and a time, stand further apart. */
const USUAL_LABEL_LENGTH = 14;

export function Axis({ bars, zone, maxLabels }: { bars: Bars; zone: Zone; maxLabels: number }) {
  const { data, interval, interval_seconds } = bars;
  const starts = data.map(({ start }, index) => ({
    start,
    index,
    day: dayOf(start, zone),
    clock: clockOf(start, zone),
  }));
  // Where the clocks go forward at midnight, a day begins at 01:00.
  const midnights = starts.filter(({ day, clock, index }) =>
    index === 0 ? clock === "00:00:00" : day !== starts[index - 1]?.day,
  );
  const showsDates = interval_seconds >= DAY_SECONDS || midnights.length >= MIN_DATES;
  const candidates = showsDates ? midnights : starts;

  const label = ({ start, day, clock }: (typeof starts)[number]) => {
    if (interval === "month") return monthOf(start, zone);
    if (showsDates) return day;
    return interval_seconds < 60 ? clock : minuteOf(start, zone);
  };
  const labelLength = candidates[0] ? label(candidates[0]).length : 0;
  const room = Math.floor((maxLabels * USUAL_LABEL_LENGTH) / Math.max(labelLength, USUAL_LABEL_LENGTH));
  const stride = Math.ceil(candidates.length / room);
  const hasRoom = (index: number) => (data.length - index) / data.length >= 0.9 / room;
  return (
    <div class="axis" aria-hidden="true">
      {candidates
        .filter(({ index }, place) => place % stride === 0 && hasRoom(index))
        .map((bar) => (
          <span key={bar.start} style={{ left: `${(bar.index / data.length) * 100}%` }}>
            {label(bar)}
          </span>
        ))}
    </div>
  );
}
