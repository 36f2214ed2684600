// A feed's list is always the start of the collector's, whatever the order of pages and live events.

import assert from "node:assert/strict";
import { test } from "node:test";
import { newestFirst, Timeline } from "../src/timeline.ts";
import { seeded } from "./seeded.mjs";

test("events are ordered by time to the nanosecond, and then by sequence", () => {
  const times = ["01Z", "00.999999999Z", "00.5Z", "00.100000001Z", "00.1Z", "00.000000001Z", "00Z", "00Z"];
  const events = times.map((time, at) => ({
    timestamp: `2020-01-01T00:00:${time}`,
    sequence: at === 6 ? 99 : at,
  }));
  assert.deepEqual(events.toReversed().sort(newestFirst), events);
});

/** A log, a socket that lags, and reads that take time, as `Feed` drives a timeline. */
function simulate(seed) {
  const random = seeded(seed);
  const [pageSize, capacity] = [1 + random(4), 4 + random(8)];
  const timeline = new Timeline(capacity);
  const log = new Map();
  const socket = [];
  let [sequence, liveAfter, mostShown, isPaused] = [0, -1, capacity, false];
  /** Erasures show only once the list has been read again. */
  const erased = new Set();
  let finishRead;

  const sorted = () => [...log.values()].sort(newestFirst);
  const readNewest = (least) => {
    const [known, all, through] = [timeline.ids(), sorted(), sequence];
    let count = Math.max(least, timeline.shown.length);
    while (count < all.length && !timeline.isCoveredBy(all.slice(0, count))) count += pageSize;
    return () => {
      timeline.reconcile({ data: all.slice(0, count), has_more: count < all.length }, known, least);
      liveAfter = through;
    };
  };
  const readOlder = () => {
    const cursor = timeline.shown.at(-1);
    const wanted = timeline.shown.length + pageSize;
    mostShown = Math.max(mostShown, wanted);
    timeline.grow(pageSize);
    if (!cursor || erased.has(cursor.id)) return readNewest(wanted);
    const rest = sorted().filter((event) => newestFirst(event, cursor) > 0);
    return () => timeline.append(cursor, { data: rest.slice(0, pageSize), has_more: rest.length > pageSize });
  };
  const write = () => {
    const second = random(3) === 0 ? random(++sequence) : ++sequence;
    const event = { id: `e${sequence}`, sequence, timestamp: new Date((second >> 1) * 1000).toISOString() };
    log.set(event.id, event);
    socket.push(event);
  };
  const deliver = (count) => {
    for (const event of socket.splice(0, count)) if (event.sequence > liveAfter) timeline.add(event);
  };
  const finish = () => {
    finishRead?.();
    finishRead = undefined;
  };
  const publish = () => {
    if (!isPaused) timeline.showWaiting();
    if (!finishRead) timeline.dropUnreached();
  };
  const steps = [
    write,
    () => Array.from({ length: random(3 * capacity) }, write),
    () => deliver(1 + random(5)),
    () => deliver(Infinity),
    finish,
    finish,
    () => (finishRead ??= readNewest(pageSize)),
    () => (finishRead ??= timeline.hasMore ? readOlder() : undefined),
    () => (isPaused = !isPaused),
    () => {
      for (const { id } of timeline.shown) if (random(3) === 0 && log.delete(id)) erased.add(id);
    },
  ];

  Array.from({ length: random(30) }, write);
  readNewest(pageSize)();
  for (let step = 0; step < 60; step++) {
    steps[random(steps.length)]();
    if (random(4) > 0 || !finishRead) publish();
    assert.ok(timeline.ids().size <= 4 * mostShown, `seed ${seed} holds too many`);
    if (isPaused || socket.length > 0 || finishRead) continue;
    const shown = timeline.shown.filter((event) => !erased.has(event.id));
    assert.deepEqual(shown, sorted().slice(0, timeline.hasMore ? shown.length : Infinity), `seed ${seed}`);
    assert.ok(timeline.shown.length <= mostShown, `seed ${seed} shows too many`);
  }

  finish();
  isPaused = false;
  publish();
  readNewest(pageSize)();
  publish();
  assert.ok(timeline.shown.length >= Math.min(pageSize, log.size), `seed ${seed} shows too few`);
  assert.deepEqual(timeline.shown, sorted().slice(0, timeline.shown.length), `seed ${seed}`);
}

test("no order of writes, floods, erasures, pages and pauses leaves a gap or a repeat", () => {
  for (let seed = 1; seed <= 1000; seed++) simulate(seed);
});
