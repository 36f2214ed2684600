// The buffer delivers every event in order, or says which it did not.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered, numbersIn, startCollector, upTo } from "./collector.mjs";

const { project, connect } = await startCollector();

function bufferOf(audit, options = {}) {
  const reports = [];
  const buffer = audit.events.buffer({ onUndelivered: (report) => reports.push(report), ...options });
  const lost = () =>
    reports.flatMap(({ reason, events }) => events.map((e) => [reason, JSON.parse(e.text).n]));
  return { buffer, reports, lost };
}

test("events are delivered in order and in batches", async () => {
  const { audit, secret } = await project();
  const sizes = [];
  const measuring = (url, init) => sizes.push(JSON.parse(init.body).length) && fetch(url, init);
  const { buffer, lost } = bufferOf(connect(secret, { fetch: measuring }), { batchSize: 100 });
  for (const event of numbered(250)) buffer.add(event);
  await buffer.close();
  assert.deepEqual([sizes, lost(), buffer.size], [[100, 100, 50], [], 0]);
  assert.deepEqual(await numbersIn(audit), upTo(250));
});

test("an event is sent after the interval without a flush", async () => {
  const { audit } = await project();
  const { buffer } = bufferOf(audit, { flushIntervalMs: 1 });
  const feed = audit.events.live({}, { onStatus: () => buffer.add({ n: 7 }) });
  assert.equal((await feed.next()).value.payload.n, 7);
  await feed.return();
  await buffer.close();
});

test("a full or closed buffer reports what it turns away", async () => {
  const { audit } = await project();
  const { buffer, lost } = bufferOf(audit, { maxEvents: 2 });
  assert.deepEqual(
    numbered(3).map((event) => buffer.add(event)),
    [true, true, false],
  );
  await buffer.close();
  buffer.add({ n: 3 });
  assert.deepEqual(lost(), [
    ["overflow", 2],
    ["closed", 3],
  ]);
  assert.deepEqual(await numbersIn(audit), [0, 1]);
});

test("one bad event does not sink its batch", async () => {
  const { audit } = await project();
  const { buffer, reports, lost } = bufferOf(audit);
  for (const event of numbered(6)) buffer.add(event.n === 4 ? { ...event, big: "x".repeat(2 ** 20) } : event);
  await buffer.close();
  assert.deepEqual([lost(), reports[0].error.type], [[["rejected", 4]], "payload_too_large"]);
  assert.deepEqual(await numbersIn(audit), [0, 1, 2, 3, 5]);
});

test("events that an outage kept back can be sent later, and keep the time at which they were added", async (t) => {
  const { audit, secret } = await project();
  const { buffer, reports, lost } = bufferOf(
    connect(secret, { fetch: () => Promise.reject(new TypeError("down")) }),
  );
  t.mock.timers.enable({ apis: ["Date"], now: new Date("2019-12-25T22:57:24Z") });
  buffer.add({ n: 0 });
  t.mock.timers.reset();
  await buffer.close();
  assert.deepEqual(lost(), [["failed", 0]]);
  await audit.events.createBatch(reports[0].events, { idempotencyKey: reports[0].error.idempotencyKey });
  const [event] = (await audit.events.list()).data;
  assert.deepEqual([event.timestamp, event.payload], ["2019-12-25T22:57:24Z", { n: 0 }]);
});

test("a buffer that could lose events in silence is refused", () => {
  assert.throws(() => connect("key").events.buffer({}), /needs an onUndelivered function/);
});
