// The live feed has no gap and no repeat, however its connections end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered, startCollector, upTo } from "./collector.mjs";

const { project, connect, admin } = await startCollector();

/** Opens a feed, and resolves once it is ready. `numbers` then resolves to its first `count` events. */
async function follow(audit, count, params = {}) {
  const ready = Promise.withResolvers();
  const statuses = [];
  const onStatus = (status) => statuses.push(status) && status === "live" && ready.resolve();
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const read = async () => {
    const seen = [];
    for await (const event of audit.events.live(params, { onStatus, onWarning })) {
      if (seen.push(event.payload.n) === count) return seen;
    }
  };
  const numbers = read();
  await Promise.race([ready.promise, numbers]);
  return { numbers, statuses, warnings };
}

function tracked(sockets) {
  return class extends WebSocket {
    constructor(...given) {
      super(...given);
      sockets.push(this);
    }
  };
}

test("a feed starts now, takes a selection and keeps the credential out of its URL", async () => {
  const { audit, secret } = await project();
  await audit.events.create({ n: 0, tenant: "a" });
  const sockets = [];
  const { numbers } = await follow(connect(secret, { WebSocket: tracked(sockets) }), 1, { tenant: "a" });
  await audit.events.createBatch([
    { n: 1, tenant: "b" },
    { n: 999999000167639035n, tenant: "a" },
  ]);
  assert.deepEqual(await numbers, [999999000167639035n]);
  assert.ok(!sockets[0].url.includes(secret));
});

test("a feed resumes after a given event", async () => {
  const { audit } = await project();
  const { data } = await audit.events.createBatch(numbered(4));
  assert.deepEqual(await (await follow(audit, 2, { starting_after: data[1].id })).numbers, [2, 3]);
});

test("events written while the connection is down arrive once it is back", async () => {
  const { audit, secret } = await project();
  const sockets = [];
  const reader = connect(secret, { WebSocket: tracked(sockets), retry: { baseDelayMs: 200 } });
  const { numbers, statuses } = await follow(reader, 20);
  sockets[0].close();
  for (const event of numbered(20)) await audit.events.create(event);
  assert.deepEqual(await numbers, upTo(20));
  assert.deepEqual(statuses, ["live", "reconnecting", "live"]);
});

test("a feed tells of its warnings once, though it reconnects", async () => {
  const { audit, secret } = await project();
  const sockets = [];
  const reader = connect(secret, { WebSocket: tracked(sockets) });
  const { numbers, warnings } = await follow(reader, 1, { query: "a AND b" });
  sockets[0].close();
  await audit.events.create({ n: 0, note: "a and b" });
  assert.deepEqual([await numbers, sockets.length, warnings.length], [[0], 2, 1]);
  assert.match(warnings[0], /AND is not an operator/);
});

test("a feed carries on past the 4 MiB of one connection", async () => {
  const { audit, secret } = await project();
  const sockets = [];
  const { numbers } = await follow(connect(secret, { WebSocket: tracked(sockets) }), 12);
  for (const event of numbered(12, { padding: ".".repeat(500_000) })) await audit.events.create(event);
  assert.deepEqual(await numbers, upTo(12));
  assert.ok(sockets.length > 1);
});

test("a feed throws when its key is revoked", async () => {
  const { id, firstKey } = await project();
  const { numbers } = await follow(connect(firstKey.secret), 1);
  await Promise.all([assert.rejects(numbers, { type: "unauthorized" }), admin.keys.revoke(id, firstKey.id)]);
});

test("a feed with a credential function outlives its first credential", async () => {
  const { id, audit, secret, firstKey } = await project();
  const credentials = [firstKey.secret, secret];
  const { numbers } = await follow(
    connect(() => credentials.shift()),
    1,
  );
  await admin.keys.revoke(id, firstKey.id);
  await audit.events.create({ n: 0 });
  assert.deepEqual(await numbers, [0]);
});

test("a refused handshake throws the collector's reason and is not tried for ever", async () => {
  const { audit } = await project();
  await assert.rejects(connect("eak_unknown").events.live().next(), { type: "unauthorized" });
  await assert.rejects(audit.events.live({ start_date: "soon" }).next(), { param: "start_date" });
  await assert.rejects(audit.events.live({ after: -7 }).next(), { param: "after" });
  const starting_after = crypto.randomUUID();
  await assert.rejects(audit.events.live({ starting_after }).next(), { param: "starting_after" });
  await assert.rejects(audit.events.live({ after: 1_000_000 }).next(), /`after` is within the log/);
});

test("an abort ends the feed quietly", async () => {
  const { audit } = await project();
  const stop = new AbortController();
  const feed = audit.events.live({}, { signal: stop.signal, onStatus: () => stop.abort() });
  assert.deepEqual(await Array.fromAsync(feed), []);
});

test("a feed waits out the failures of its credential function", async () => {
  const { id, audit, secret, firstKey } = await project();
  const down = () => Promise.reject(new TypeError("fetch failed"));
  const answers = [down, () => firstKey.secret, ...Array(8).fill(down), () => undefined, () => secret];
  const reader = connect(() => answers.shift()(), { retry: { baseDelayMs: 0 } });
  const { numbers, statuses } = await follow(reader, 1);
  await admin.keys.revoke(id, firstKey.id);
  await audit.events.create({ n: 0 });
  assert.deepEqual(await numbers, [0]);
  assert.deepEqual(statuses.slice(-3), ["live", "reconnecting", "live"]);
});

test("a feed ends if its credential function never gave a credential, or hangs past an abort", async () => {
  const forgetful = connect(() => {});
  await assert.rejects(forgetful.events.live().next(), /credential must be/);
  const stop = new AbortController();
  const hanging = connect(() => new Promise(() => stop.abort()));
  assert.deepEqual(await Array.fromAsync(hanging.events.live({}, { signal: stop.signal })), []);
});
