// Projects, keys, sinks and viewer tokens.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { numbersIn, startCollector } from "./collector.mjs";

const { admin, connect, project } = await startCollector({ vars: { SINKS_ALLOW_LOOPBACK: "true" } });

test("a project is made, changed, listed and deleted", async () => {
  const first = await admin.projects.create({ name: "first & last" });
  const second = await admin.projects.create({ name: "second" });
  await admin.projects.update(first.id, { retention_days: 30 });
  assert.equal((await admin.projects.get(first.id)).retention_days, 30);
  const ids = await Array.fromAsync(admin.projects.iterate({ limit: 1 }), ({ id }) => id);
  assert.deepEqual(ids.slice(0, 2), [second.id, first.id]);
  assert.equal((await admin.projects.delete(first.id, { confirm: "first & last" })).deleted, true);
  await assert.rejects(admin.projects.get(first.id), { status: 404 });
});

test("a key works within its scopes until it is revoked", async () => {
  const { id } = await project();
  const key = await admin.keys.create(id, { scopes: ["read"], expires_at: new Date("2999-01-01") });
  const reader = connect(key.secret);
  assert.deepEqual(await numbersIn(reader), []);
  await assert.rejects(reader.events.create({ n: 0 }), { type: "forbidden" });
  assert.ok((await admin.keys.revoke(id, key.id)).revoked_at);
  await assert.rejects(reader.events.list(), { type: "unauthorized" });
  assert.equal((await Array.fromAsync(admin.keys.iterate(id, { limit: 1 }))).length, 3);
});

test("a viewer token reads only its tenant", async () => {
  const { audit } = await project();
  await audit.events.createBatch([
    { n: 0, tenant: "acme" },
    { n: 1, tenant: "globex" },
  ]);
  const { token } = await audit.viewerTokens.create({ tenant: "globex" });
  assert.deepEqual(await numbersIn(connect(token)), [1]);
});

test("a sink is made, paused, resumed and deleted", async (t) => {
  const receiver = createServer((_, response) => response.end()).listen(0, "127.0.0.1");
  t.after(() => receiver.close());
  await once(receiver, "listening");
  const { sinks } = (await project()).audit;
  const url = `http://127.0.0.1:${receiver.address().port}/`;
  const { id, secret } = await sinks.create("current", { type: "webhook", url, filter: ["tenant:acme"] });
  assert.equal(typeof secret, "string");
  assert.equal((await sinks.pause("current", id)).paused, true);
  assert.equal((await sinks.resume("current", id)).paused, false);
  assert.deepEqual((await sinks.get("current", id)).filter, ["tenant:acme"]);
  await sinks.delete("current", id);
  assert.deepEqual((await sinks.list("current")).data, []);
});
