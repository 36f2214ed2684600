// Errors and retries. The collector is real; only the network between is made to fail.

import assert from "node:assert/strict";
import { test } from "node:test";
import { retryAfterMs } from "../src/backoff.ts";
import { ApiError, ConnectionError } from "../src/index.ts";
import { numbersIn, startCollector } from "./collector.mjs";
import { startReceiver } from "./receiver.mjs";

const { project, connect, admin, adminToken, shim, url } = await startCollector({
  vars: { SINKS_ALLOW_LOOPBACK: "true" },
});

/** A `fetch` that delivers every request, but loses the first answers. */
function losing(count) {
  let lost = 0;
  return async (...call) => {
    const answer = await fetch(...call);
    if (lost++ >= count) return answer;
    await answer.body.cancel();
    throw new TypeError("fetch failed");
  };
}

function watching(statuses) {
  return async (...call) => {
    const answer = await fetch(...call);
    statuses.push(answer.status);
    return answer;
  };
}

test("a refusal has its type, parameter and request id, and is not retried", async () => {
  const statuses = [];
  const audit = connect((await project()).secret, { fetch: watching(statuses) });
  const error = await audit.events.list({ limit: 101 }).catch((thrown) => thrown);
  assert.ok(error instanceof ApiError);
  assert.deepEqual([error.type, error.param, statuses], ["validation_error", "limit", [422]]);
  assert.ok(error.requestId);
});

test("a write whose answers are lost is stored once", async () => {
  const { audit, secret } = await project();
  await connect(secret, { fetch: losing(3) }).events.create({ n: 0 });
  assert.deepEqual(await numbersIn(audit), [0]);
});

test("a write that runs out of retries gives the key with which to send it again", async () => {
  const { audit, secret } = await project();
  const error = await connect(secret, { fetch: losing(Infinity) })
    .events.createBatch([{ n: 0 }])
    .catch((thrown) => thrown);
  assert.ok(error instanceof ConnectionError);
  await audit.events.createBatch([{ n: 0 }], { idempotencyKey: error.idempotencyKey });
  assert.deepEqual(await numbersIn(audit), [0]);
});

test("a project, key, sink, alert or hold whose answers are lost is made once", async (t) => {
  const { id } = await project();
  const { url } = await startReceiver(t);
  const alert = { name: "any", where: "", threshold: 1, window_seconds: 60, url };
  const creations = {
    projects: ({ projects }, options) => projects.create({ name: "new" }, options),
    keys: ({ keys }, options) => keys.create(id, {}, options),
    sinks: ({ sinks }, options) => sinks.create(id, { type: "webhook", url }, options),
    alerts: ({ alerts }, options) => alerts.create(id, alert, options),
    holds: ({ holds }, options) => holds.place(id, { reason: "case 7", action: "login" }, options),
  };
  for (const [kind, create] of Object.entries(creations)) {
    const count = async () => (await admin[kind].list(kind === "projects" ? {} : id)).data.length;
    const before = await count();
    await create(connect(adminToken, { fetch: losing(2) }));
    assert.equal(await count(), before + 1, kind);

    const error = await create(connect(adminToken, { fetch: losing(Infinity) })).catch((thrown) => thrown);
    assert.ok(error instanceof ConnectionError, kind);
    await create(admin, { idempotencyKey: error.idempotencyKey });
    assert.equal(await count(), before + 2, kind);
  }
});

/** A timer can fire a little early. */
const TIMER_ERROR_MS = 100;

/** A project that takes one write a second, on a collector whose clock stands still. */
async function limited() {
  await shim("clock", { frozen: true });
  return project({ rate_limit: { per_second: 1, burst: 1 } });
}

test("a rate-limited write waits for Retry-After, so one retry is enough", async () => {
  const { secret } = await limited();
  const statuses = [];
  let refusedAt;
  // The collector's clock moves only between the refusal and the retry, and by as long as the client has waited.
  const fetch = async (...call) => {
    if (refusedAt) await shim("clock", { by: performance.now() - refusedAt + TIMER_ERROR_MS });
    const answer = await watching(statuses)(...call);
    if (answer.status === 429) refusedAt = performance.now();
    return answer;
  };
  const audit = connect(secret, { fetch, retry: { retries: 1, baseDelayMs: 50 } });
  for (const n of [0, 1]) await audit.events.create({ n });
  assert.deepEqual(statuses, [200, 429, 200]);
});

test("a Retry-After beyond the longest wait is handed to the caller", async () => {
  const { secret } = await limited();
  const audit = connect(secret, { retry: { maxDelayMs: 10 } });
  await audit.events.create({ n: 0 });
  await assert.rejects(audit.events.create({ n: 1 }), { type: "rate_limited", retryAfterMs: 1000 });
});

test("Retry-After is seconds or a date", () => {
  const headers = ["7", "Wed, 25 Dec 2019 22:57:24 GMT", "soon", null];
  assert.deepEqual(headers.map(retryAfterMs), [7000, 0, undefined, undefined]);
});

test("a credential function is asked again once the collector refuses its answer", async () => {
  const { id, secret, firstKey } = await project();
  await admin.keys.revoke(id, firstKey.id);
  const credentials = [firstKey.secret, secret];
  const audit = connect(() => credentials.shift());
  await Promise.all([audit.events.create({ n: 0 }), audit.events.create({ n: 0 })]);
  assert.deepEqual(await numbersIn(audit), [0, 0]);
});

test("a silent collector times out, and an abort ends the wait", async () => {
  const silent = (_, { signal }) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  await assert.rejects(connect("key", { fetch: silent, timeoutMs: 5 }).usage(), /did not answer within 5 ms/);
  const stop = new AbortController();
  const call = connect("key", { fetch: silent }).usage({ signal: stop.signal });
  setImmediate(() => stop.abort());
  await assert.rejects(call, { name: "AbortError" });
});

test("a proxy's error page and a bad option are each named, and no secret is quoted", async () => {
  const proxy = async () => new Response("<html>Bad gateway</html>", { status: 502 });
  await assert.rejects(connect("key", { fetch: proxy }).usage(), {
    type: "unexpected_response",
    status: 502,
  });
  assert.throws(() => connect("key", { url: "audit.example.com" }), /url must be/);
  assert.throws(() => connect(undefined), /credential must be/);
  assert.throws(
    () => connect("hunter2\nx"),
    (error) => !error.message.includes("hunter2"),
  );
});

test("a call is retried when its credential function fails, and in the end throws that failure", async () => {
  const { audit, secret } = await project();
  const failure = new Error("the backend is down");
  let failures = 2;
  await connect(() => (failures-- > 0 ? Promise.reject(failure) : secret)).events.create({ n: 0 });
  assert.deepEqual(await numbersIn(audit), [0]);
  await assert.rejects(connect(() => Promise.reject(failure)).usage(), (error) => error === failure);
});

test("an error from in front of the collector quotes its body: short, plain, and without the credential", async () => {
  const messageFor = (body) =>
    connect("eak_secret", { fetch: async () => new Response(body, { status: 503 }), retry: { retries: 0 } })
      .usage()
      .catch((error) => error.message);
  assert.match(await messageFor("no healthy upstream\n"), /503.*"no healthy upstream"/);
  assert.match(await messageFor('{"error": "down for upkeep"}'), /down for upkeep/);
  const page = `<html><style>${"p{}".repeat(999)}</style><h1>Error 1102</h1>\n<p>Out of\u001b CPU</p>`;
  assert.match(await messageFor(page), /"Error 1102 Out of CPU"/);
  assert.doesNotMatch(await messageFor("refused: Bearer eak_secret"), /eak_secret/);
  assert.match(await messageFor(""), /without a reason/);
  const endless = new ReadableStream({ pull: (body) => body.enqueue(Buffer.from("busy ".repeat(999))) });
  assert.match(await messageFor(endless), /^.{0,100}"(busy ){50}.{0,200}$/);
});

test("no write resolves without its receipt", async () => {
  const { audit, secret } = await project();
  const { id } = await audit.events.create({ n: 0 });
  const answers = [{}, { ok: true }, null, { object: "list", data: [] }];
  for (const path of ["/v1/events", `/v1/events/${id}`]) {
    answers.push(await (await fetch(url + path, { headers: { Authorization: `Bearer ${secret}` } })).json());
  }
  for (const answer of answers) {
    const client = connect("key", { fetch: async () => Response.json(answer) });
    const writes = [
      () => client.events.create({ n: 1 }),
      () => client.events.createBatch([{ n: 1 }]),
      () => client.events.upload(new Blob(['{"n":1}'])),
      () => client.events.erase(id),
      () => client.events.eraseMatching({ action: "a" }),
      () => client.projects.create({ name: "a" }),
      () => client.holds.place("current", { reason: "a" }),
      () => client.viewerTokens.create(),
    ];
    for (const write of writes) await assert.rejects(write(), { type: "unexpected_response" }, String(write));
  }
});
