// Follows each object's alarm, and moves it by the Worker's clock.

import { skew } from "./clock.mjs";

/** An alarm that stays out of sight for this long was never stored, as when its object was reset first. */
const LONGEST_START_MILLIS = 10_000;

/** By object id, and outside the object, since an alarm outlives an eviction. */
const timesAskedFor = new Map();
const waitingToRing = new Set();

/**
 * The runtime fires alarms by the real clock, so the skew comes off on the way in. On the way out, the time is the
 * one asked for: the runtime moves a time that has just passed, which would then lie ahead of a frozen clock.
 * `onChange` is called whenever the alarm is set or deleted.
 */
export function watchAlarm({ storage, id }, onChange) {
  const key = id.toString();
  const set = storage.setAlarm.bind(storage);
  const get = storage.getAlarm.bind(storage);

  storage.setAlarm = (time, options) => {
    onChange();
    timesAskedFor.set(key, Number(time));
    waitingToRing.add(key);
    return set(Math.max(1, Number(time) - skew()), options);
  };
  storage.getAlarm = async (options) => {
    const time = await get(options);
    if (time === null) return null;
    // It may have been set before a restart.
    waitingToRing.add(key);
    return timesAskedFor.get(key) ?? time;
  };
  for (const name of ["deleteAlarm", "deleteAll"]) {
    const remove = storage[name].bind(storage);
    storage[name] = (options) => {
      onChange();
      waitingToRing.delete(key);
      return remove(options);
    };
  }
}

export function noteRung({ id }) {
  waitingToRing.delete(id.toString());
}

/**
 * When the alarm will ring next, or null for never. The runtime hides an alarm some time before it calls the
 * handler, and `getAlarm` then says that there is none, though work is about to start. This waits that time out.
 */
export async function nextAlarm({ storage, id }) {
  const deadline = performance.now() + LONGEST_START_MILLIS;
  while (performance.now() < deadline) {
    const time = await storage.getAlarm();
    if (time !== null || !waitingToRing.has(id.toString())) return time;
    await scheduler.wait(1);
  }
  waitingToRing.delete(id.toString());
  return null;
}
