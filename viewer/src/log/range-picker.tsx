// Chooses the dates: a recent span, or two instants in the zone that is shown.

import { useState } from "preact/hooks";
import { fromWallClock, spanOf, wallClock } from "../format/time.ts";
import { zoneName } from "../format/zone.ts";
import { ALL_TIME, chosenDates, RANGES, type Range, type View } from "../state/view.ts";
import { useViewer } from "../state/viewer.ts";
import { Icon } from "../ui/icon.tsx";
import { Popover } from "../ui/popover.tsx";

export function rangeLabel(view: View): string {
  if (view.range) return RANGES[view.range].label;
  const { start_date, end_date } = chosenDates(view);
  return start_date || end_date ? spanOf(start_date, end_date, view.tz) : "All time";
}

export function RangePicker() {
  const { view, change } = useViewer();
  const current = rangeLabel(view);
  const face = (
    <>
      <Icon name="calendar" />
      <span class="clipped">{current}</span>
      <Icon name="down" />
    </>
  );
  return (
    <Popover face={face} label={`Dates: ${current}`} class="range">
      {(close) => {
        const choose = (dates: Partial<View>) => {
          change({ ...ALL_TIME, ...dates });
          close();
        };
        return (
          <div class="ranges">
            {[undefined, ...(Object.keys(RANGES) as Range[])].map((range) => {
              const label = range ? RANGES[range].label : "All time";
              return (
                <button key={label} type="button" class="menu-item" onClick={() => choose({ range })}>
                  {label}
                  {label === current && <Icon name="check" />}
                </button>
              );
            })}
            <CustomRange view={view} onChoose={choose} />
          </div>
        );
      }}
    </Popover>
  );
}

function CustomRange({ view, onChoose }: { view: View; onChoose: (dates: Partial<View>) => void }) {
  const minute = (instant?: string) => (instant ? wallClock(instant, view.tz).slice(0, -3) : "");
  const [from, setFrom] = useState(minute(chosenDates(view).start_date));
  const [to, setTo] = useState(minute(chosenDates(view).end_date));
  const submit = (event: Event) => {
    event.preventDefault();
    onChoose({
      start_date: from ? fromWallClock(from, view.tz) : undefined,
      // The last minute is included to its end.
      end_date: to ? fromWallClock(`${to}:59`, view.tz)?.replace("Z", ".999999999Z") : undefined,
    });
  };
  const field = (label: string, value: string, set: (text: string) => void, min?: string) => (
    <label class="field">
      {label} ({zoneName(view.tz)})
      <input
        type="datetime-local"
        value={value}
        min={min}
        max="9999-12-31T23:59"
        onInput={(event) => set(event.currentTarget.value)}
      />
    </label>
  );
  return (
    <form onSubmit={submit}>
      {field("From", from, setFrom)}
      {field("To", to, setTo, from)}
      <button type="submit" class="button primary">
        Apply
      </button>
    </form>
  );
}
