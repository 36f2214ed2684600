// Writing, reading, paging, exporting and erasing events.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { ConnectionError, quote, rawJson } from "../src/index.ts";
import { numbered, numbersIn, startCollector, upTo } from "./collector.mjs";

const { project, connect, shim } = await startCollector();
const textOf = (stream) => new Response(stream).text();

test("a big integer keeps its digits in an event, a filter and an export", async () => {
  const { audit, record } = await project();
  const event = await record({ id: 999999000167639035n });
  assert.equal(event.payload.id, 999999000167639035n);
  assert.equal((await audit.events.list({ filter: { id: 999999000167639035n } })).data.length, 1);
  assert.equal((await audit.events.list({ filter: { id: 999999000167639000n } })).data.length, 0);
  for (const format of ["csv", "ndjson"]) {
    assert.match(await textOf(await audit.events.export({ format })), /:999999000167639035\}/);
  }
});

test("a payload's text comes back exactly as it was sent", async () => {
  const { record } = await project();
  const text = String.raw`{"b":1.10,"a":1e400,"b":"half an emoji \ud83d","nul":"\u0000"}`;
  assert.equal((await record(rawJson(text))).payload_text, text);
  assert.equal((await record({ name: "half an emoji \ud83d" })).payload.name, "half an emoji \ud83d");
});

test("facets come with the exact text of changes", async () => {
  const { audit } = await project();
  const changes = { a: [null, 5], b: ["None", ""] };
  const { id } = await audit.events.create({ action: "x.y", remote_address: "2001:db8::1", changes });
  const { facets } = await audit.events.get(id, { expand: "facets" });
  assert.deepEqual(facets, {
    action: "x.y",
    ip: "2001:db8::1",
    changes,
    changes_text: JSON.stringify(changes),
  });
});

test("iteration yields each of 25 events with one timestamp once, in three requests", async () => {
  const { audit, secret } = await project();
  await audit.events.createBatch(numbered(25, { timestamp: "2019-12-25T22:57:24Z" }));
  let requests = 0;
  const counting = connect(secret, { fetch: (...call) => ++requests && fetch(...call) });
  assert.deepEqual(await numbersIn(counting, { order: "newest", limit: 10 }), upTo(25).reverse());
  assert.equal(requests, 3);
});

test("iteration with ending_before walks away from that event", async () => {
  const { audit } = await project();
  const { data } = await audit.events.createBatch(numbered(13));
  const numbers = await numbersIn(audit, { order: "newest", limit: 4, ending_before: data[5].id });
  assert.deepEqual(numbers, [6, 7, 8, 9, 10, 11, 12]);
});

test("queries, filters, facets and dates survive the trip through the URL", async () => {
  const { audit } = await project();
  await audit.events.createBatch([
    { n: 0, note: "100%_done & a+b", "aws:tag": "x:y", tags: ["a", "b"], timestamp: "2019-12-25T22:57:24Z" },
    { n: 1, note: "100abdone", tags: ["a"], tenant: "東京" },
  ]);
  assert.equal((await audit.events.search({ query: "100%_done a+b" })).data[0].payload.n, 0);
  assert.deepEqual(await numbersIn(audit, { filter: { "aws:tag": "x:y" } }), [0]);
  assert.deepEqual(await numbersIn(audit, { filter: { tags: ["a", "b"] } }), [0]);
  assert.deepEqual(await numbersIn(audit, { tenant: "東京" }), [1]);
  assert.deepEqual(
    await numbersIn(audit, { start_date: "2019-12-25", end_date: new Date("2020-01-01") }),
    [0],
  );
  assert.equal((await audit.events.histogram({ tenant: "東京" })).total, 1);
  assert.equal((await audit.usage()).events.used, 2);
});

test("an export that breaks off fails, even behind a proxy that ends the connection in good order", async () => {
  const { audit, secret } = await project();
  for (const batch of [numbered(1000), numbered(1)]) await audit.events.createBatch(batch);
  const smoothing = async (...call) => {
    const { readable, writable } = new TransformStream();
    (await fetch(...call)).body.pipeTo(writable, { preventAbort: true }).catch(() => writable.close());
    return new Response(readable);
  };
  for (const reader of [audit, connect(secret, { fetch: smoothing })]) {
    await shim("fail", { service: "object", nth: 2, onward: true, overloaded: true });
    await assert.rejects(textOf(await reader.events.export()), ConnectionError);
  }
});

test("erasure takes one event or a selection, and the history says so", async () => {
  const { audit } = await project();
  const { data } = await audit.events.createBatch([...numbered(3, { tenant: "a" }), { n: 3, tenant: "b" }]);
  assert.equal((await audit.events.erase(data[0].id, { reason: "asked" })).deleted, true);
  const [state] = await Array.fromAsync(audit.events.iterateHistory(data[0].id));
  assert.deepEqual([state.kind, state.payload_text], ["erase", null]);
  const { count, sample } = await audit.events.eraseMatching({ tenant: "a", dry_run: true });
  assert.deepEqual([count, sample.map(({ tenant }) => tenant)], [2, ["a", "a"]]);
  await audit.events.eraseMatching({ tenant: "a", reason: "left" });
  assert.deepEqual(await numbersIn(audit), [3]);
});

test("a missing value never widens a token, a filter or an erasure", async () => {
  const { audit } = await project();
  await audit.events.create({ n: 0, action: "a" });
  await assert.rejects(audit.viewerTokens.create({ tenant: undefined }), /tenant has no value/);
  await assert.rejects(
    audit.viewerTokens.create({ exclude_actions: undefined }),
    /exclude_actions has no value/,
  );
  await assert.rejects(audit.events.list({ filter: { owner: undefined } }), /"owner" has no value/);
  await assert.rejects(audit.events.eraseMatching({ action: "a", tenant: undefined }), /tenant has no value/);
  await assert.rejects(audit.events.get(".."), /is not an id/);
  assert.deepEqual(await numbersIn(audit), [0]);
});

test("a batch with an id field is stored once", async () => {
  const { audit } = await project();
  const send = async () => (await audit.events.createBatch([{ n: 1 }], { idField: "n" })).data[0];
  const first = await send();
  assert.deepEqual(await send(), { ...first, duplicate: true });
});

test("a schema is set, read and deleted, and selects the events that failed it", async () => {
  const { audit } = await project();
  const schema = { required: ["actor"] };
  await audit.schemas.put("current", "doc/read", schema);
  await audit.events.createBatch([
    { n: 0, action: "doc/read", actor: "ada" },
    { n: 1, action: "doc/read" },
  ]);
  assert.deepEqual(await numbersIn(audit, { schema: "invalid" }), [1]);
  assert.deepEqual((await audit.schemas.get("current", "doc/read", { version: 1 })).schema, schema);
  await audit.schemas.delete("current", "doc/read");
  assert.deepEqual((await audit.schemas.list("current")).data, []);
});

test("a file is uploaded as it is, plain or gzipped, and read by a preset", async () => {
  const { audit } = await project();
  const lines = '{"eventID":"a","eventName":"GetObject"}\n{"eventID":"b","eventName":"PutObject"}\n';
  await audit.events.upload(new Blob([lines]), { preset: "cloudtrail" });
  const { data } = await audit.events.upload(new Blob([gzipSync(lines)]), { preset: "cloudtrail" });
  assert.deepEqual(
    data.map((event) => event.duplicate),
    [true, true],
  );
  assert.equal((await audit.events.list({ action: "PutObject" })).data.length, 1);
});

test("a list of values for a facet means either", async () => {
  const { audit } = await project();
  await audit.events.createBatch(["a", "b", "a,b"].map((action, n) => ({ n, action, actor_id: n })));
  for (const params of [{ action: ["a", "b"] }, { action: new Set(["a", "b"]) }, { actor_id: [0, 1n] }]) {
    assert.deepEqual(await numbersIn(audit, params), [0, 1]);
  }
  await assert.rejects(audit.events.list({ query: ["a", "b"] }), { param: "query" });
});

test("a parameter is never searched for as the text of a missing or unfit value", async () => {
  const { audit } = await project();
  const unfit = [null, NaN, [], ["a", null], ["a", undefined], [["a"]], {}, () => "a", new Date(NaN)];
  for (const value of unfit) {
    for (const name of ["actor_id", "tenant", "query", "where", "start_date"]) {
      await assert.rejects(audit.events.list({ [name]: value }), {
        name: "TypeError",
        message: RegExp(name),
      });
    }
    await assert.rejects(audit.events.export({ actor_id: value }), TypeError);
    await assert.rejects(audit.events.live({ actor_id: value }).next(), TypeError);
    await assert.rejects(audit.events.eraseMatching({ actor_id: value }), TypeError);
    assert.throws(() => quote(value), TypeError);
  }
  for (const tenant of [null, NaN, () => "acme"]) {
    await assert.rejects(audit.viewerTokens.create({ tenant }), /tenant has no value/);
  }
  for (const filter of [{ owner: {} }, { owner: NaN }, new Map([["owner", 7]])]) {
    await assert.rejects(audit.events.list({ filter }), TypeError);
  }
  await assert.rejects(audit.events.iterate(new URLSearchParams("tenant=acme")).next(), TypeError);
});

test("a date or an id with its own text is searched for as it was stored", async () => {
  const { audit } = await project();
  const due = new Date(0);
  await audit.events.createBatch([{ n: 0, due, actor_id: "5f0c", owner: null }, { n: 1 }]);
  assert.deepEqual(await numbersIn(audit, { filter: { due, owner: null } }), [0]);
  assert.deepEqual(await numbersIn(audit, { actor_id: { toString: () => "5f0c" } }), [0]);
});

test("a null cursor is no cursor", async () => {
  const { audit } = await project();
  const { data } = await audit.events.createBatch(numbered(3));
  const none = { starting_after: null, ending_before: null };
  assert.deepEqual(await numbersIn(audit, { ...none, limit: 2 }), [0, 1, 2]);
  assert.equal((await audit.events.list(none)).data.length, 3);
  assert.equal((await audit.events.history(data[0].id, { after: null })).data.length, 1);
  assert.equal((await audit.log.iterate({ after: null }).next()).value.sequence, 0);
});

test("a histogram has calendar bars, and an export guards a spreadsheet's cells", async () => {
  const { audit } = await project();
  await audit.events.create({ actor_id: "000417", timestamp: "2024-02-29T20:00:00Z" });
  const { data } = await audit.events.histogram({ interval: "month", time_zone: "+05:30" });
  assert.deepEqual(
    data.map(({ start, count }) => [new Date(start), count]),
    [[new Date("2024-03-01T00:00:00+05:30"), 1]],
  );
  assert.match(await textOf(await audit.events.export({ format: "csv", spreadsheet: true })), /'000417/);
});
