// `forTenant` reaches one tenant's events, whatever it is passed.

import assert from "node:assert/strict";
import { test } from "node:test";
import { rawJson } from "../src/index.ts";
import { numbered, numbersIn, startCollector } from "./collector.mjs";

const { project, connect, admin, shim } = await startCollector();
const REFUSED = { status: 422, param: "tenant" };

/** Acme has event 0, Globex has event 1, and event 2 is nobody's. */
async function twoTenants(settings) {
  const made = await project(settings);
  const { data } = await made.audit.events.createBatch([
    { n: 0, action: "paid", tenant: "acme", note: "ours" },
    { n: 1, action: "paid", tenant: "globex", note: "takeover plan" },
    { n: 2, action: "paid" },
  ]);
  return { ...made, acme: made.audit.forTenant("acme"), ids: data.map(({ id }) => id) };
}

/** For each call that takes a selection: how many events it reaches. */
const REACH = {
  list: async (events, params) => (await events.list(params)).data.length,
  search: async (events, params) => (await events.search({ query: "paid", ...params })).data.length,
  iterate: async (events, params) => (await Array.fromAsync(events.iterate({ limit: 1, ...params }))).length,
  count: async (events, params) => (await events.count(params)).count,
  aggregate: async (events, params) => (await events.aggregate({ by: "tenant", ...params })).total,
  histogram: async (events, params) => (await events.histogram(params)).total,
  export: async (events, params) =>
    (await new Response(await events.export(params)).text()).split("\n").length - 1,
};

test("forTenant throws without an id", () => {
  const missing = [undefined, null, "", " \t", NaN, Infinity, 1.5, 2 ** 53, {}, ["acme"], true, () => "acme"];
  for (const id of missing) assert.throws(() => connect("key").forTenant(id), /needs a tenant's id/);
});

test("no selection widens a tenant's reads", async () => {
  const { acme } = await twoTenants();
  const harmless = [{}, { tenant: undefined }, { tenant: "acme" }, { where: "tenant:globex OR n:>=0" }];
  for (const [name, reach] of Object.entries(REACH)) {
    for (const params of harmless) assert.equal(await reach(acme.events, params), 1, name);
    for (const tenant of ["globex", ["acme", "globex"], [], null, ""]) {
      await assert.rejects(reach(acme.events, { tenant }), TypeError, name);
    }
  }
});

test("a tenant's warnings tell nothing of another's events", async () => {
  const { audit, acme } = await twoTenants();
  const guess = { where: "note:takeover" };
  assert.match((await audit.events.list(guess)).warnings[0], /some contain it/);
  assert.equal((await acme.events.list(guess)).warnings, undefined);
});

test("another tenant's event is not found by its id", async () => {
  const { audit, acme, ids } = await twoTenants();
  const { events } = acme;
  const calls = {
    get: (id) => events.get(id),
    history: (id) => events.history(id),
    iterateHistory: (id) => events.iterateHistory(id).next(),
    proof: (id) => events.proof(id),
    proofs: async (id) => events.proofs([(await audit.events.get(id)).sequence]),
    proofFile: (id) => events.proofFile(id),
    verify: async (id) => events.verify(await audit.events.get(id)),
    erase: (id) => events.erase(id),
  };
  for (const [name, call] of Object.entries(calls)) {
    for (const id of ids.slice(1)) await assert.rejects(call(id), { type: "not_found" }, name);
    assert.ok(await call(ids[0]), name);
  }
  assert.deepEqual(await numbersIn(audit), [1, 2]);
});

test("a tenant's history leaves out the time when the event was another's", async () => {
  const { audit, record, update } = await project();
  const event = await record({ labels: { tenant: "globex" } });
  await update(event, { labels: { tenant: "acme" } }, "labels");
  const { events } = audit.forTenant("acme");
  assert.deepEqual(
    (await events.history(event.id)).data.map(({ kind }) => kind),
    ["change"],
  );
  await assert.rejects(events.proof(event.id), { type: "not_found" });
});

test("a tenant's feed, token and erasure are that tenant's alone", async () => {
  const { audit, acme } = await twoTenants();
  await acme.events.create({ n: 3, action: "paid" });
  const feed = acme.events.live({ after: 0, tenant: undefined });
  assert.deepEqual([(await feed.next()).value.payload.n, (await feed.next()).value.payload.n], [0, 3]);
  await feed.return();

  for (const params of [undefined, { tenant: undefined, subject: "ada" }, { toJSON: () => ({}) }]) {
    assert.deepEqual(await numbersIn(connect((await acme.viewerTokens.create(params)).token)), [0, 3]);
  }
  const { token } = await acme.viewerTokens.create({ exclude_actions: ["*"] });
  assert.ok(!(await numbersIn(connect(token))).includes(3));
  await assert.rejects(acme.viewerTokens.create({ tenant: "globex" }), TypeError);

  await assert.rejects(acme.events.eraseMatching({ tenant: ["acme", "globex"] }), TypeError);
  await assert.rejects(acme.events.eraseMatching({ actor_id: undefined }), TypeError);
  await assert.rejects(acme.events.eraseMatching(Promise.resolve({ action: "other" })), TypeError);
  await acme.events.eraseMatching({ action: "paid" });
  assert.deepEqual(await numbersIn(audit), [1, 2]);
});

test("a tenant's reads share one token, and outlive it", async () => {
  const { audit } = await twoTenants({ quota: { events_per_month: 3 } });
  const size = async () => (await audit.log.list()).data.length;
  const before = await size();
  for (const _ of [1, 2]) assert.deepEqual(await numbersIn(audit.forTenant("acme")), [0]);
  assert.equal(await size(), before + 1);
  await shim("clock", { by: 25 * 3_600_000 });
  assert.deepEqual(await numbersIn(audit.forTenant("acme")), [0]);
});

test("every kind of write gets the tenant, and keeps the rest of its text", async () => {
  const { audit } = await project();
  const { events } = audit.forTenant(7);
  const { id } = await events.create(rawJson('{"n":0,"amount":1.10}'));
  assert.equal((await events.get(id)).payload_text, '{"tenant":7,"n":0,"amount":1.10}');
  await events.createBatch([
    Object.freeze({ n: 1, tenant: "7" }),
    { n: 2, tenant: null, organization_id: 9 },
    { toJSON: () => ({ n: 3 }) },
  ]);
  const buffer = events.buffer({ onUndelivered: assert.fail });
  buffer.add({ n: 4, tenant: undefined });
  await buffer.close();
  assert.deepEqual(await numbersIn(audit, { tenant: "7" }), [0, 1, 2, 3, 4]);
});

test("a write that names another tenant, or could, stores nothing", async () => {
  const { audit } = await project();
  const { events } = audit.forTenant("acme");
  const reasons = [];
  const buffer = events.buffer({ onUndelivered: ({ reason }) => reasons.push(reason) });
  const foreign = [
    { tenant: "globex" },
    { tenant: ["globex", "acme"] },
    { tenant: { id: "globex" } },
    { toJSON: () => ({ tenant: "globex" }) },
    rawJson(String.raw`{"tenant":"acme","\u0074enant":"globex"}`),
    [{ tenant: "globex" }],
    {},
  ];
  for (const event of foreign) {
    await assert.rejects(events.create(event), TypeError);
    await assert.rejects(events.createBatch([{ n: 0 }, event]), TypeError);
    assert.equal(buffer.add(event), false);
  }
  await assert.rejects(events.createBatch({ events: [{ tenant: "globex" }] }), TypeError);
  await buffer.close();
  assert.deepEqual(reasons, Array(foreign.length).fill("invalid"));
  assert.deepEqual(await numbersIn(audit), []);
});

for (const scopes of [["write"], ["write", "read"]]) {
  test(`with the scopes ${scopes}, an event that the project would file elsewhere is not stored`, async () => {
    const { id, audit } = await project({ fields: { tenant: ["org.id"] } });
    const { events } = connect((await admin.keys.create(id, { scopes })).secret).forTenant("acme");
    const ours = numbered(4, { org: { id: "acme" } });
    const strays = [{ n: -1 }, { n: -2, org: { id: "globex" } }];
    await events.create(ours[0]);
    await events.createBatch([ours[1]]);
    for (const stray of strays) {
      await assert.rejects(events.create(stray), REFUSED);
      await assert.rejects(events.createBatch([ours[2], stray]), REFUSED);
    }

    const reports = [];
    const buffer = events.buffer({ onUndelivered: (report) => reports.push(report) });
    for (const event of [strays[0], ours[2], strays[1], ours[3]]) buffer.add(event);
    await buffer.close();
    assert.deepEqual(
      reports.map(({ reason, error, events }) => `${reason} ${error.param} ${JSON.parse(events[0].text).n}`),
      ["rejected tenant -1", "rejected tenant -2"],
    );
    assert.deepEqual(await numbersIn(audit), [0, 1, 2, 3]);
    assert.deepEqual(await numbersIn(audit, { tenant: "acme" }), [0, 1, 2, 3]);
  });
}

test("neither a redaction rule nor a preset moves a write to another tenant", async () => {
  const redacting = (await project({ redact: ["tenant"] })).audit;
  await assert.rejects(redacting.forTenant("acme").events.create({ n: 0 }), REFUSED);
  assert.deepEqual(await numbersIn(redacting), []);

  const { audit } = await project();
  const write = (n, recipientAccountId) =>
    audit.forTenant("111").events.createBatch([{ n, recipientAccountId }], { preset: "cloudtrail" });
  await write(0, "111");
  await assert.rejects(write(1, "222"), REFUSED);
  assert.deepEqual(await numbersIn(audit), [0]);
});

test("a tenant's write is one request", async (t) => {
  const { secret } = await project();
  const counted = t.mock.fn(fetch);
  await connect(secret, { fetch: counted }).forTenant("a&b +é").events.create({ n: 0 });
  assert.equal(counted.mock.callCount(), 1);
});

test("a key that only writes can write for a tenant", async () => {
  const { id, audit } = await project();
  const writer = connect((await admin.keys.create(id, { scopes: ["write"] })).secret).forTenant("acme");
  assert.equal((await writer.events.create({ n: 0 })).warnings, undefined);
  assert.deepEqual(await numbersIn(audit, { tenant: "acme" }), [0]);
  await assert.rejects(writer.events.list(), { type: "forbidden" });
  await assert.rejects(writer.events.live().next(), { type: "forbidden" });
});

test("outside forTenant, an undefined tenant selects all, and warns once for each call", async (t) => {
  const { audit } = await twoTenants();
  const warn = t.mock.method(console, "warn", () => {}).mock;
  for (const [name, reach] of Object.entries(REACH)) {
    warn.resetCalls();
    await reach(audit.events, {});
    assert.equal(await reach(audit.events, { tenant: undefined }), 3, name);
    assert.equal(warn.callCount(), 1, name);
  }
  assert.match((await audit.events.count({ tenant: undefined })).warnings[0], /forTenant/);
  warn.resetCalls();
  await audit.events.live({ tenant: undefined }, { signal: AbortSignal.abort() }).next();
  await audit.holds.place("current", { reason: "case 7", tenant: undefined });
  assert.equal(warn.callCount(), 2);
});
