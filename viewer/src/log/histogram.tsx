// Counts over time, divided by a field. A click on a bar, or a drag across several, narrows the dates to them.

import type { HistogramBar } from "edge-audit-client";
import { useState } from "preact/hooks";
import { counted, duration } from "../format/text.ts";
import { spanOf } from "../format/time.ts";
import { type Bars, useBars } from "../state/use-bars.ts";
import type { Search } from "../state/use-search.ts";
import { useViewer } from "../state/viewer.ts";
import { InlineFailure } from "../ui/notice.tsx";
import { Axis } from "./axis.tsx";
import { colourOf, Legend, StackPicker } from "./legend.tsx";

export function Histogram({ search }: { search: Search }) {
  const [maxBars, maxLabels] = innerWidth < 720 ? [45, 4] : [120, 7];
  const { value, error, retry } = useBars(search, maxBars);
  return (
    <section class="histogram" aria-label="Events over time">
      <StackPicker />
      {error && <InlineFailure error={error} retry={retry} />}
      {!error && !value && <div class="skeleton chart-skeleton" />}
      {value && <Chart key={value.data[0]?.start} bars={value} maxLabels={maxLabels} />}
    </section>
  );
}

function Chart({ bars, maxLabels }: { bars: Bars; maxLabels: number }) {
  const { data, total, interval, interval_seconds, datesOf } = bars;
  const { view, change } = useViewer();
  const [hovered, setHovered] = useState<number>();
  const [dragStart, setDragStart] = useState<number>();
  const tallest = Math.max(1, ...data.map((bar) => bar.count));
  const inOrder = (a: number, b: number) => [Math.min(a, b), Math.max(a, b)] as const;
  const span = hovered === undefined ? undefined : inOrder(dragStart ?? hovered, hovered);
  const marked = span ? data.slice(span[0], span[1] + 1) : [];

  const narrow = (first: number, last: number) =>
    change({ range: undefined, event: undefined, ...datesOf(first, last) });
  const describe = (first: number, last: number) => {
    const { start_date, end_date } = datesOf(first, last);
    const count = data.slice(first, last + 1).reduce((sum, bar) => sum + bar.count, 0);
    return `${spanOf(start_date, end_date, view.tz)} · ${counted(count, "event")}`;
  };
  // A finger's events all go to the bar that it touched first, so the bar under it is found by position.
  const barAt = ({ clientX, currentTarget }: PointerEvent) => {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    return Math.max(0, Math.min(data.length - 1, Math.floor(((clientX - left) / width) * data.length)));
  };
  const endDrag = (event: PointerEvent) => {
    const index = barAt(event);
    if (dragStart !== undefined && dragStart !== index) narrow(...inOrder(dragStart, index));
    setDragStart(undefined);
  };
  const leave = () => {
    setHovered(undefined);
    setDragStart(undefined);
  };

  return (
    <>
      <p class="totals">
        <strong>{counted(total, "event")}</strong>
        <span class="muted">
          {span
            ? describe(...span)
            : `Each bar is ${interval ? `1 ${interval}` : duration(interval_seconds)}`}
        </span>
      </p>
      <div
        class="bars"
        role="toolbar"
        aria-label="Narrow to a time"
        onPointerDown={(event) => setDragStart(barAt(event))}
        onPointerMove={(event) => data.length > 0 && setHovered(barAt(event))}
        onPointerUp={endDrag}
        onPointerLeave={leave}
        onKeyDown={moveFocus}
      >
        {data.map((bar, index) => (
          <button
            key={bar.start}
            type="button"
            class={marked.includes(bar) ? "bar marked" : "bar"}
            aria-label={describe(index, index)}
            tabIndex={index === data.length - 1 ? 0 : -1}
            onFocus={() => setHovered(index)}
            onBlur={() => dragStart === undefined && leave()}
            onClick={() => narrow(index, index)}
          >
            {bar.count > 0 && (
              <span class="stack" style={{ height: `${(bar.count / tallest) * 100}%` }}>
                {bar.counts &&
                  seriesCounts([bar]).map(
                    (count, series) =>
                      count > 0 && (
                        <span key={series} class={colourOf(bars, series)} style={{ flexGrow: count }} />
                      ),
                  )}
              </span>
            )}
          </button>
        ))}
      </div>
      <Axis bars={bars} zone={view.tz} maxLabels={maxLabels} />
      {bars.series && <Legend histogram={bars} counts={seriesCounts(span ? marked : data)} />}
    </>
  );
}

/** The events of these bars in each series, and last those in none. */
function seriesCounts(bars: HistogramBar[]): number[] {
  const sums: number[] = [];
  for (const { counts = [], other = 0 } of bars) {
    for (const [series, count] of [...counts, other].entries()) sums[series] = (sums[series] ?? 0) + count;
  }
  return sums;
}

function moveFocus(event: KeyboardEvent): void {
  const bar = event.target as HTMLElement;
  const neighbours = { ArrowLeft: bar.previousElementSibling, ArrowRight: bar.nextElementSibling };
  (neighbours[event.key as keyof typeof neighbours] as HTMLElement | null | undefined)?.focus();
}
