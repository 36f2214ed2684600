// The API's instants, for reading and for date fields, in a time zone.

import { offsetMs, type Zone, zoneName } from "./zone.ts";

export const DAY_SECONDS = 86_400;

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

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

/** `Dec 21`, with the year unless it is this one. */
export function dayOf(instant: string, zone: Zone, withYear = false): string {
  const [, year, month, day] = /^(.+)-(\d\d)-(\d\d)T/.exec(wallClock(instant, zone)) ?? [];
  if (!year) return instant;
  const short = `${MONTHS[Number(month) - 1]} ${Number(day)}`;
  return withYear || Number(year) !== new Date().getFullYear() ? `${short}, ${year}` : short;
}

/** `09:00:00`. */
export function clockOf(instant: string, zone: Zone): string {
  return wallClock(instant, zone).slice(-8);
}

/** The date and time at the log's full precision, with the zone. */
export function exactTime(instant: string, zone: Zone): string {
  const fraction = /\.\d+/.exec(instant)?.[0] ?? "";
  return `${dayOf(instant, zone, true)} ${clockOf(instant, zone)}${fraction} ${zoneName(zone, instant)}`;
}

/** A whole UTC day's first or last instant, or a time without an offset as UTC. Anything else stays as it is. */
export function utcEdge(date: string, edge: "start" | "end"): string {
  const day = /^(\d{4})-?(\d\d)-?(\d\d)$/.exec(date)?.slice(1).join("-");
  if (day) return edge === "start" ? `${day}T00:00:00Z` : `${day}T23:59:59.999999999Z`;
  return /^[\d-]+[T ][\d:.,]+$/i.test(date) ? `${date}Z` : date;
}

/**
 * A label for a range that includes both ends. It omits the seconds, or the time, where that loses nothing.
 */
export function spanOf(start: string | undefined, end: string | undefined, zone: Zone): string {
  const from = start && clockOf(start, zone);
  const to = end && clockOf(end, zone);
  const wholeDays = (!from || from === "00:00:00") && (!to || to === "23:59:59");
  const wholeMinutes = (!from || from.endsWith(":00")) && (!to || to.endsWith(":59"));
  const clock = (text = "") => (wholeDays ? "" : ` ${wholeMinutes ? text.slice(0, 5) : text}`);
  const firstDay = start && dayOf(start, zone);
  const lastDay = end && dayOf(end, zone);
  if (!lastDay) return `Since ${firstDay}${clock(from)}`;
  if (!firstDay) return `Until ${lastDay}${clock(to)}`;
  if (firstDay !== lastDay) return `${firstDay}${clock(from)} – ${lastDay}${clock(to)}`;
  return wholeDays ? firstDay : `${firstDay}${clock(from)} –${clock(to)}`;
}

/** The last nanosecond before an instant that falls on a whole millisecond. */
export function justBefore(instant: string): string {
  return new Date(Date.parse(instant) - 1).toISOString().replace("Z", "999999Z");
}
