// The client's replay of changes reaches the same payload as the collector's.

import assert from "node:assert/strict";
import { test } from "node:test";
import { rawJson, verifyEvent } from "../src/index.ts";
import { startCollector } from "./collector.mjs";

const { project } = await startCollector();

async function provenNow(audit, { id }) {
  const event = await audit.events.get(id);
  return { event, ...(await audit.events.verify(event)) };
}

test("appends out of order, with ties and escapes, are proved after each one", async () => {
  const { audit, entry, append } = await project();
  const first = await entry();
  const changes = [
    { detail: "XYZ", offset: 20 },
    { detail: "DEF", offset: 10, summary: "later" },
    { detail: 'A"\\\n\u0001\u007f\u2028😀', offset: 9, summary: "earlier" },
    { detail: "tie", offset: 10 },
    { detail: " end" },
    { summary: "done" },
  ];
  for (const [index, change] of changes.entries()) {
    await append(first, change);
    assert.equal((await provenNow(audit, first)).entries.length, index + 2);
  }
});

test("text past what a payload shows is left out in the same way", async () => {
  const { audit, entry, append } = await project();
  const first = await entry();
  for (const detail of ["é".repeat(200_000), "\n".repeat(70_000), "short"]) await append(first, { detail });
  assert.equal((await provenNow(audit, first)).event.payload.detail_truncated, true);
});

test("updates that replace, remove and redate are proved, with repeated keys and big integers", async () => {
  const { audit, record, update } = await project();
  const first = await record(
    rawJson('{"labels":{"a":"1"},"id":999999000167639035,"l\\u0061bels":{"a":"2"},"n":1,"n":2}'),
  );
  await update(first, { labels: { a: "3" } }, "labels");
  assert.match(
    (await provenNow(audit, first)).event.payload_text,
    /^\{"labels":\{"a":"3"\},"id":999999000167639035,/,
  );
  const operation = { type: "UPDATE", id: "op", time: "2019-12-25T22:57:24.5Z" };
  await update(first, { operation }, "labels,operation");
  const { event } = await provenNow(audit, first);
  assert.deepEqual([event.payload.labels, event.timestamp], [undefined, "2019-12-25T22:57:24.5Z"]);
});

test("an event that changed again after it was read is still proved as it was", async () => {
  const { audit, entry, append } = await project();
  const first = await entry();
  await append(first, { summary: "running" });
  const second = await audit.events.get(first.id);
  await append(first, { summary: "done" });
  assert.equal((await audit.events.verify(first)).entries.length, 1);
  assert.equal((await audit.events.verify(second)).entries.length, 2);
});

test("a history with a step missing, repeated or borrowed from another event fails", async () => {
  const { audit, entry, append } = await project();
  const [first, other] = [await entry(), await entry()];
  await append(other, { detail: "a" });
  await append(first, { detail: "a" });
  await append(first, { detail: "a" });
  const proofsOf = async (held) => {
    const { entries } = await provenNow(audit, held);
    return Promise.all(entries.map(({ id, sequence }) => audit.events.proof(id, { sequence })));
  };
  const [[made, one, two], [, borrowed]] = [await proofsOf(first), await proofsOf(other)];
  const { event, verifierKey } = await provenNow(audit, first);
  for (const proofs of [[], [made, two], [made, two, two], [made, borrowed, two], [one, two]]) {
    await assert.rejects(verifyEvent(event, proofs, verifierKey), { check: "content" });
  }
});
