// The time zone that the page shows: the browser's, UTC, or one that a link names.

/** `local`, `utc`, an IANA name or an offset such as `+05:30`. */
export type Zone = string;

/** A format is slow to make, and each row needs several. */
const formats = new Map<string, Intl.DateTimeFormat>();

export function formatIn(zone: Zone, options: Intl.DateTimeFormatOptions = {}): Intl.DateTimeFormat {
  const key = JSON.stringify([zone, options]);
  const timeZone = zone === "local" ? undefined : zone;
  const format =
    formats.get(key) ?? new Intl.DateTimeFormat("en", { timeZone, hourCycle: "h23", ...options });
  formats.set(key, format);
  return format;
}

function nameAt(zone: Zone, timeZoneName: "short" | "longOffset", time: number): string {
  const parts = formatIn(zone, { timeZoneName }).formatToParts(time);
  return parts.find((part) => part.type === "timeZoneName")?.value ?? "";
}

/** The zone that a link names, if the browser knows it. */
export function parseZone(text: string): Zone | undefined {
  if (text === "utc" || text === "local") return text;
  try {
    // A plus sign that was not escaped is read as a space.
    const { timeZone } = formatIn(text.replace(" ", "+")).resolvedOptions();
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
export function zoneName(zone: Zone): string {
  return nameAt(zone, "short", Date.now());
}

/** How far the zone's clocks are ahead of UTC at a time, in milliseconds. */
export function offsetMs(zone: Zone, time: number): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /([+-])(\d+):(\d+)(?::(\d+))?/.exec(nameAt(zone, "longOffset", time)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}
