// Proofs from the real collector hold, and no altered one does.

import assert from "node:assert/strict";
import { test } from "node:test";
import { rawJson, verifyCheckpoint, verifyConsistency, verifyEvent, verifyProof } from "../src/index.ts";
import { numbered, startCollector } from "./collector.mjs";

const { project } = await startCollector();
const ZERO_HASH = Buffer.alloc(32).toString("base64");

test("every event is proved, and every checkpoint continues each one before, as the log grows", async () => {
  const { id, audit, record } = await project();
  const verifierKey = await audit.log.verifierKey();
  const [events, notes] = [[], []];
  for (const payload of numbered(14)) {
    events.push(await record(payload));
    notes.push(await audit.log.checkpoint());
    for (const event of events) {
      const { checkpoint } = await audit.events.verify(event, { verifierKey });
      assert.deepEqual(
        [checkpoint.origin, checkpoint.size],
        [`edge-audit/${id}`, events.at(-1).sequence + 1],
      );
    }
    for (const note of notes)
      assert.equal((await audit.log.verifySince(note, { verifierKey })).note, notes.at(-1));
  }
});

test("an event that differs from the log in any field fails", async () => {
  const { audit, record } = await project();
  const event = await record(rawJson(String.raw`{"id":999999000167639035,"name":"Zoë \ud83d"}`));
  const other = await record({ n: 1 });
  const { verifierKey } = await audit.events.verify(event);
  const proofs = [await audit.events.proof(event.id)];
  const forgeries = [
    { payload_text: event.payload_text.replace("035", "000") },
    { payload: { ...event.payload, id: 999999000167639000n } },
    { timestamp: "2019-12-25T22:57:24Z" },
    { received_at: "2019-12-25T22:57:24Z" },
    { updated_at: event.received_at },
    { id: other.id },
    { sequence: other.sequence },
  ];
  for (const forgery of forgeries) {
    await assert.rejects(verifyEvent({ ...event, ...forgery }, proofs, verifierKey), { name: "ProofError" });
  }
});

test("an altered proof fails, and names the check that caught it", async () => {
  const { audit, record } = await project();
  const { id } = await record({ n: 0 });
  await audit.events.createBatch(numbered(5));
  const [proof, key] = [await audit.events.proof(id), await audit.log.verifierKey()];
  const forgeries = [
    ["content", { content: '{"n":1}' }],
    ["format", { salt: btoa(`${atob(proof.salt)}{`), content: proof.content.slice(1) }],
    ["inclusion", { index: proof.index + 1 }],
    ["inclusion", { hashes: proof.hashes.with(0, ZERO_HASH) }],
    ["inclusion", { hashes: proof.hashes.slice(1) }],
    ["inclusion", { leaf: proof.leaf.replace("\nevent\n", "\nadmin\n") }],
    ["signature", { checkpoint: proof.checkpoint.replace(/\n(\d+)\n/, "\n$10\n") }],
    ["format", { checkpoint: "nonsense" }],
  ];
  assert.equal((await verifyProof(proof, key)).content, '{"n":0}');
  for (const [check, forgery] of forgeries)
    await assert.rejects(verifyProof({ ...proof, ...forgery }, key), { check });
  await assert.rejects(verifyProof(proof, await (await project()).audit.log.verifierKey()), {
    check: "signature",
  });
});

test("a log that is shorter than a saved checkpoint, or has another past, fails", async () => {
  const { audit } = await project();
  const key = await audit.log.verifierKey();
  const grow = async () => {
    await audit.events.createBatch(numbered(3));
    return verifyCheckpoint(await audit.log.checkpoint(), key);
  };
  const [older, newer] = [await grow(), await grow()];
  const { hashes } = await audit.log.consistency({ from: older.size, to: newer.size });
  await verifyConsistency(older, newer, hashes);
  await assert.rejects(verifyConsistency(newer, older, []), { check: "consistency" });
  await assert.rejects(verifyConsistency({ ...older, root: ZERO_HASH }, newer, hashes), {
    check: "consistency",
  });
});

test("the log is read in order across pages, and a proof comes as a C2SP file too", async () => {
  const { audit, record } = await project();
  await audit.events.createBatch(numbered(4));
  const { id, sequence } = await record({ n: 4 });
  const entries = await Array.fromAsync(audit.log.iterate({ limit: 2 }));
  assert.deepEqual(
    entries.map((entry) => entry.sequence),
    [...entries.keys()],
  );
  assert.equal(entries[sequence].id, id);
  assert.match(await audit.events.proofFile(id), /^c2sp\.org\/tlog-proof@v1\n/);
});

test("a bulk page of events is proved in one request", async () => {
  const { audit } = await project();
  await audit.events.createBatch(numbered(120));
  const { data: events } = await audit.events.list({ order: "arrival", bulk: true, limit: 1000 });
  const { data: proofs } = await audit.events.proofs(events.map(({ sequence }) => sequence));
  const key = await audit.log.verifierKey();
  assert.equal(proofs.length, 120);
  for (const [at, event] of events.entries()) await verifyEvent(event, [proofs[at]], key);
});
