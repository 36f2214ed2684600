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

test("closing with a signal ends every kind of wait, and reports what is left", async () => {
  const { audit, secret } = await project();
  const outages = {
    "a lost answer": (abort) => connect(secret, { fetch: (...call) => fetch(...call).finally(abort) }),
    "a long back-off": (abort) => {
      const busy = async () => setImmediate(abort) && new Response("busy", { status: 503 });
      return connect(secret, { fetch: busy, retry: { baseDelayMs: 2 ** 30, maxDelayMs: 2 ** 30 } });
    },
    "a credential that never comes": (abort) => connect(() => new Promise(abort)),
  };
  for (const [name, outage] of Object.entries(outages)) {
    const stop = new AbortController();
    const { buffer, reports, lost } = bufferOf(
      outage(() => stop.abort()),
      { batchSize: 2 },
    );
    for (const event of numbered(3, { name })) buffer.add(event);
    await buffer.close({ signal: stop.signal });
    assert.deepEqual([lost().join(" "), buffer.size], ["failed,0 failed,1 closed,2", 0], name);
    for (const { events, error } of reports) {
      await audit.events.createBatch(events, { idempotencyKey: error?.idempotencyKey });
    }
    assert.deepEqual(await numbersIn(audit, { filter: { name } }), [0, 1, 2], name);
  }
});

test("closing with a signal that has aborted sends nothing", async () => {
  const { buffer, lost } = bufferOf(connect("key", { fetch: assert.fail }));
  buffer.add({ n: 0 });
  await buffer.close({ signal: AbortSignal.abort() });
  assert.deepEqual(lost(), [["closed", 0]]);
});

test("the collector's warnings go to onWarning with their event, even if it throws", async (t) => {
  t.mock.method(console, "error", () => {});
  const { audit } = await project();
  const warned = [];
  const onWarning = (warning, event) => {
    warned.push([/timestamp/.test(warning), JSON.parse(event.text).n]);
    throw new Error("a bug in the app");
  };
  const { buffer, lost } = bufferOf(audit, { onWarning });
  for (const event of [{ n: 0 }, { n: 1, timestamp: "teatime" }]) buffer.add(event);
  await buffer.close();
  assert.deepEqual([warned, lost()], [[[true, 1]], []]);
});

test("an event that cannot be written is reported, and not thrown into the app", async () => {
  const { audit } = await project();
  const { buffer, reports } = bufferOf(audit);
  const circular = {};
  circular.self = circular;
  for (const event of [circular, undefined, { toJSON: assert.fail }]) assert.equal(buffer.add(event), false);
  buffer.add({ n: 0 });
  await buffer.close();
  assert.deepEqual(
    reports.map(({ reason }) => reason),
    ["invalid", "invalid", "invalid"],
  );
  assert.match(reports[0].error.message, /self.*circular/);
  assert.deepEqual(await numbersIn(audit), [0]);
});
