// Joins two people's changes to the same JSON settings.

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const keysOf = (...objects: object[]) => [...new Set(objects.flatMap(Object.keys))];

/** Whether two JSON values are equal, in whatever order their objects list their members. */
export function isSame(a: unknown, b: unknown): boolean {
  if (isObject(a) && isObject(b)) return keysOf(a, b).every((key) => isSame(a[key], b[key]));
  return JSON.stringify(a) === JSON.stringify(b);
}

/** A list gets both sides' additions and removals. Where both set the same single value, mine wins. */
export function merge(base: unknown, mine: unknown, theirs: unknown): unknown {
  if (isSame(base, mine)) return theirs;
  if (isSame(base, theirs)) return mine;
  if (isObject(base) && isObject(mine) && isObject(theirs)) {
    return Object.fromEntries(
      keysOf(mine, theirs).map((key) => [key, merge(base[key], mine[key], theirs[key])]),
    );
  }
  if (!Array.isArray(mine) && !Array.isArray(theirs)) return mine;
  const [was = [], my = [], their = []] = [base, mine, theirs] as (unknown[] | undefined)[];
  const isKept = (item: unknown) => !was.includes(item) || (my.includes(item) && their.includes(item));
  const joined = [...new Set([...my, ...their])].filter(isKept);
  return joined.length > 0 || (mine && theirs) ? joined : undefined;
}
