// The time zone that the page shows: the browser's, UTC, or one that a link names.

/** `local`, `utc`, an IANA name or an offset such as `+05:30`. */
export type Zone = string;

const offsetFormats = new Map<Zone, Intl.DateTimeFormat>();

function formatIn(zone: Zone, timeZoneName: "short" | "longOffset"): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat("en", { timeZone: zone === "local" ? undefined : zone, timeZoneName });
}

function nameAt(format: Intl.DateTimeFormat, time: number): string {
  return format.formatToParts(time).find((part) => part.type === "timeZoneName")?.value ?? "";
}

/** The zone that a link names, if the browser knows it. */
export function parseZone(text: string): Zone | undefined {
  if (text === "utc" || text === "local") return text;
  try {
    // A plus sign that was not escaped is read as a space.
    const { timeZone } = formatIn(text.replace(" ", "+"), "short").resolvedOptions();
    if (timeZone === (zoneId("local") ?? "UTC")) return "local";
    return timeZone === "UTC" ? "utc" : timeZone;
  } catch {
    return undefined;
  }
}

/** The zone as the API's `time_zone` takes it, or `undefined` for UTC and for a zone that the browser cannot name. */
export function zoneId(zone: Zone): string | undefined {
  const id = zone === "local" ? Intl.DateTimeFormat().resolvedOptions().timeZone : zone;
  return ["utc", "UTC", "Etc/Unknown"].includes(id) ? undefined : id;
}

/** `PST`, or `GMT+9`. */
export function zoneName(zone: Zone, instant?: string): string {
  return nameAt(formatIn(zone, "short"), instant ? Date.parse(instant) : Date.now());
}

/** How far the zone's clocks are ahead of UTC at a time, in milliseconds. */
export function offsetMs(zone: Zone, time: number): number {
  // A format is slow to make, and each row needs one.
  const format = offsetFormats.get(zone) ?? formatIn(zone, "longOffset");
  offsetFormats.set(zone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /([+-])(\d+):(\d+)(?::(\d+))?/.exec(nameAt(format, time)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}
