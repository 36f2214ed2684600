// Exports that come in parts, and searches that are warned of.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ConnectionError } from "../src/index.ts";
import { numbered, startCollector } from "./collector.mjs";

const { project, connect, url } = await startCollector();
const bytesOf = async (body) => Buffer.from(await new Response(body).arrayBuffer());

/** A `fetch` that ends the chosen answers, counted from 1, in good order after their first line. */
function cutting(isChosen) {
  let count = 0;
  return async (...call) => {
    const bytes = await bytesOf((await fetch(...call)).body);
    return new Response(isChosen(++count) ? bytes.subarray(0, bytes.indexOf("\n") + 1) : bytes);
  };
}

test("an export goes on after a cut that looks like its end, and is the collector's own file", async () => {
  const { audit, secret } = await project();
  for (const _ of [1, 2, 3]) await audit.events.createBatch(numbered(4, { pad: " ".repeat(1_000_000) }));
  for (const format of ["csv", "ndjson"]) {
    const headers = { Authorization: `Bearer ${secret}` };
    const whole = await bytesOf((await fetch(`${url}/v1/events/export?format=${format}`, { headers })).body);
    const reader = connect(secret, { fetch: cutting((count) => count % 2 === 1) });
    assert.ok(whole.equals(await bytesOf(await reader.events.export({ format }))));
  }
});

test("an export that is always cut fails, an empty one is empty, and an aborted one stops", async () => {
  const { audit, secret } = await project();
  assert.equal((await bytesOf(await audit.events.export())).length, 0);
  await audit.events.createBatch(numbered(2));
  await assert.rejects(
    bytesOf(await connect(secret, { fetch: cutting(() => true) }).events.export()),
    ConnectionError,
  );

  const stop = new AbortController();
  const stalled = connect(secret, { fetch: async () => new Response(new ReadableStream()) });
  const reading = bytesOf(await stalled.events.export({}, { signal: stop.signal }));
  stop.abort();
  await assert.rejects(reading, { name: "AbortError" });
});

test("a page has its warnings, and a loop over pages is told of them once", async () => {
  const { audit } = await project();
  await audit.events.createBatch(numbered(3, { note: "a and b" }));
  const { warnings } = await audit.events.search({ query: "a AND b" });
  assert.match(warnings[0], /AND is not an operator/);
  assert.ok(!("warnings" in (await audit.events.list({ query: "a b" }))));
  const told = [];
  const onWarning = (warning) => told.push(warning);
  await Array.fromAsync(audit.events.iterate({ query: "a AND b", limit: 1 }, { onWarning }));
  assert.deepEqual(told, warnings);
});

test("a histogram and an erasure's dry run have their warnings", async () => {
  const { audit } = await project();
  await audit.events.create({ note: "a and b" });
  const query = "a AND b";
  assert.match((await audit.events.histogram({ query })).warnings[0], /AND is not an operator/);
  const dryRun = await audit.events.eraseMatching({ query, dry_run: true });
  assert.match(dryRun.warnings[0], /AND is not an operator/);
});

test("an export tells of its warnings once, and keeps them out of the file", async () => {
  const { audit, secret } = await project();
  await audit.events.createBatch(numbered(2, { note: "a and b" }));
  const query = "a AND b";
  const { warnings } = await audit.events.list({ query });
  for (const format of ["csv", "ndjson"]) {
    const told = [];
    const { events } = connect(secret, { fetch: cutting((count) => count === 1) });
    const file = await bytesOf(
      await events.export({ query, format }, { onWarning: (text) => told.push(text) }),
    );
    assert.deepEqual(told, warnings);
    assert.equal(String(file).match(/a and b/g).length, 2);
    assert.doesNotMatch(String(file), /operator/);
  }
  const told = [];
  await bytesOf(await audit.events.export({ where: "acton:paid" }, { onWarning: (text) => told.push(text) }));
  assert.match(told[0], /acton/);
});
