// The API's instants, for reading and for date fields, in a time zone.

import { formatIn, offsetMs, type Zone } from "./zone.ts";

export const DAY_SECONDS = 86_400;

type Options = Intl.DateTimeFormatOptions;

const MINUTES: Options = { hour: "2-digit", minute: "2-digit" };
const SECONDS: Options = { ...MINUTES, second: "2-digit" };

/** The wall clock in a zone, as `2026-12-21T09:00:00`. */
export function wallClock(instant: string | number, zone: Zone): string {
  const date = new Date(instant);
  if (Number.isNaN(date.getTime())) return "";
  return new Date(date.getTime() + offsetMs(zone, date.getTime())).toISOString().slice(0, -5);
}

/** The instant that a `datetime-local` field's value stands for. Of a time that occurs twice, it is the first. */
export function fromWallClock(text: string, zone: Zone): string | undefined {
  const clock = Date.parse(`${text}Z`);
  if (Number.isNaN(clock)) return undefined;
  const withOffsetOf = (days: number) => clock - offsetMs(zone, clock + days * DAY_SECONDS * 1000);
  const candidates = [withOffsetOf(-1), withOffsetOf(1)] as const;
  const time = candidates.find((one) => one + offsetMs(zone, one) === clock) ?? candidates[0];
  return new Date(time).toISOString().replace(".000", "");
}

/** A link may hold any text as a date. That is shown as it is. */
function format(instant: string, zone: Zone, options: Options): string {
  const time = Date.parse(instant);
  return Number.isNaN(time) ? instant : formatIn(zone, options).format(time);
}

/** The month and the day, with the year unless it is this one. Without its era, the year 0 would read as 1. */
function dayOptions(instant: string, zone: Zone, withYear = false): Options {
  const year = Number.parseInt(wallClock(instant, zone), 10);
  const hasYear = withYear || year !== new Date().getFullYear();
  return {
    month: "short",
    day: "numeric",
    ...(hasYear && { year: "numeric" }),
    ...(year < 1 && { era: "short" }),
  };
}

/** `Dec 21`, or `Dec 21, 2019`. */
export const dayOf = (instant: string, zone: Zone) => format(instant, zone, dayOptions(instant, zone));

/** `Dec 2019`. */
export const monthOf = (instant: string, zone: Zone) =>
  format(instant, zone, { month: "short", year: "numeric" });

/** `Dec 21, 09:00`. */
export const minuteOf = (instant: string, zone: Zone) =>
  format(instant, zone, { ...dayOptions(instant, zone), ...MINUTES });

/** `09:00:00`. */
export const clockOf = (instant: string, zone: Zone) => format(instant, zone, SECONDS);

/** The date and time with the zone, at the log's full precision, which is finer than `Intl` goes. */
export function exactTime(instant: string, zone: Zone): string {
  const text = format(instant, zone, {
    ...dayOptions(instant, zone, true),
    ...SECONDS,
    timeZoneName: "short",
  });
  return text.replace(/\d\d:\d\d:\d\d/, `$&${/\.\d+/.exec(instant)?.[0] ?? ""}`);
}

/** A whole UTC day's first or last instant, or a time without an offset as UTC. Anything else stays as it is. */
export function utcEdge(date: string, edge: "start" | "end"): string {
  const day = /^(\d{4})-?(\d\d)-?(\d\d)$/.exec(date)?.slice(1).join("-");
  if (day) return edge === "start" ? `${day}T00:00:00Z` : `${day}T23:59:59.999999999Z`;
  return /^[\d-]+[T ][\d:.,]+$/i.test(date) ? `${date}Z` : date;
}

/** A label for a range that includes both ends. It omits the seconds, or the time, where that loses nothing. */
export function spanOf(start: string | undefined, end: string | undefined, zone: Zone): string {
  const clocks = `${start ? clockOf(start, zone) : "00:00:00"} ${end ? clockOf(end, zone) : "23:59:59"}`;
  const clock = clocks === "00:00:00 23:59:59" ? {} : /:00 .*:59$/.test(clocks) ? MINUTES : SECONDS;
  const options = { ...dayOptions(start || end || "", zone), ...clock };
  if (!start) return `Until ${format(end ?? "", zone, options)}`;
  if (!end) return `Since ${format(start, zone, options)}`;
  const [from, to] = [Date.parse(start), Date.parse(end)];
  return Number.isNaN(from + to) ? `${start} – ${end}` : formatIn(zone, options).formatRange(from, to);
}

/** The last nanosecond before an instant that falls on a whole millisecond. */
export function justBefore(instant: string): string {
  return new Date(Date.parse(instant) - 1).toISOString().replace("Z", "999999Z");
}
