// What the objects are doing. Local workerd keeps them all in one isolate, so this module sees every one.

/** By object: when its alarm is due. */
export const alarms = new Map();

const freshTotals = () => ({
  /** With each change of an alarm, which is billed as a row. */
  rowsWritten: 0,
  alarmChanges: 0,
  alarmsRung: 0,
  longestCallMillis: 0,
  longestAlarmMillis: 0,
  /** Of the heads' requests: their number, and their time less the waits for volumes. */
  head: { requests: 0, millis: 0, longestMillis: 0 },
  /** Spans of time, as [from, to], in which nothing ran and an alarm was not yet due. */
  waits: [],
  /** Of the volumes' statements, as [table, cursor]. A cursor knows its rows only once it has been read. */
  cursors: [],
});

export let totals = freshTotals();

export function resetTotals() {
  totals = freshTotals();
}

let running = 0;
let lastEnd = Date.now();

/** An alarm counts as work still to do if it is due within `horizonMillis`. */
export function activity(horizonMillis) {
  const isAlarmNear = [...alarms.values()].some((due) => due - Date.now() <= horizonMillis);
  const { cursors, ...counts } = totals;
  const rowsRead = {};
  for (const [table, cursor] of cursors) rowsRead[table] = (rowsRead[table] ?? 0) + cursor.rowsRead;
  return { ...counts, rowsRead, busy: running > 0 || isAlarmNear, lastEnd };
}

/** Counts `task` as work, and tells `record` how long it took. */
export async function work(task, record) {
  const start = performance.now();
  running += 1;
  try {
    return await task();
  } finally {
    running -= 1;
    lastEnd = Date.now();
    record(performance.now() - start);
  }
}

export function recordAlarmStart(object) {
  const due = alarms.get(object);
  if (running === 0 && due > lastEnd) totals.waits.push([lastEnd, due]);
  alarms.delete(object);
  totals.alarmsRung += 1;
}

const calls = { inFlight: 0, since: 0, millis: 0 };

/** All the time so far in which a head was waiting for at least one volume. */
export const waitedMillis = () => calls.millis + (calls.inFlight > 0 ? performance.now() - calls.since : 0);

export function callVolume(call) {
  if (calls.inFlight++ === 0) calls.since = performance.now();
  return work(call, () => {
    if (--calls.inFlight === 0) calls.millis += performance.now() - calls.since;
  });
}
