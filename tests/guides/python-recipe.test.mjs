// The guide's recipe for Python, as it is printed there, against a collector behind a proxy that misbehaves.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { caller } from "../harness/call.mjs";
import { startWorkerForEachTest } from "../harness/each-test.mjs";
import { readSteps } from "./steps.mjs";
import { ROOT } from "./terminal.mjs";

const worker = await startWorkerForEachTest();
const folder = mkdtempSync(join(tmpdir(), "edge-audit-recipe-"));
after(() => rmSync(folder, { recursive: true }));

const guide = readFileSync(join(ROOT, "docs/guides/log-from-your-app.md"), "utf8");
const recipe = readSteps(guide).find(({ file }) => file === "audit_log.py");
writeFileSync(join(folder, recipe.file), recipe.text);

const run = (program, args, env) =>
  promisify(execFile)(program, args, { cwd: folder, env: { ...process.env, ...env } });

// The waits are noted and skipped, so that no test has to time them.
const PROGRAM = `
import json, sys, time
from audit_log import log_event
waits = []
time.sleep = waits.append
print(json.dumps({"id": log_event(*json.loads(sys.argv[1])), "waits": waits}))
`;
const LOGIN = { action: "user.login", actor: { id: "Zoë" } };

function forward(request, onAnswer) {
  const { method, headers } = request;
  request.pipe(httpRequest(worker.url + request.url, { method, headers }, onAnswer));
}
const pass = (request, response) =>
  forward(request, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
const loseAnswer = (request, response) => forward(request, () => response.destroy());
const answerWith = (status, headers, body) => (_, response) => response.writeHead(status, headers).end(body);

/** Each of `faults` serves one request, and the collector serves the rest. */
async function setUp(t, faults, settings = {}) {
  const proxy = createServer((request, response) => (faults.shift() ?? pass)(request, response));
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => proxy.close());
  const admin = caller(worker.url, worker.adminToken);
  const { key } = await admin("POST", "/v1/projects", { name: "Sample", ...settings });
  const env = { EDGE_AUDIT_URL: `http://127.0.0.1:${proxy.address().port}/`, APP_KEY: key.secret };
  return {
    log: async (...args) =>
      JSON.parse((await run("python3", ["-c", PROGRAM, JSON.stringify(args)], env)).stdout),
    stored: async () => (await caller(worker.url, key.secret)("GET", "/v1/events")).data,
  };
}

test("the recipe passes ruff and strict mypy", async () => {
  await run("ruff", ["check", "--line-length=110", "--extend-select=B,E,I,UP", recipe.file]);
  await run("ruff", ["format", "--line-length=110", "--diff", recipe.file]);
  await run("mypy", ["--strict", recipe.file]);
});

test("an event whose answers are lost is stored once", async (t) => {
  const { log, stored } = await setUp(t, [loseAnswer, loseAnswer]);
  const { id } = await log(LOGIN);
  assert.deepEqual(
    (await stored()).map((event) => [event.id, event.payload]),
    [[id, LOGIN]],
  );
});

test("a second call is a second event, unless it has the same idempotency key", async (t) => {
  const { log } = await setUp(t, []);
  assert.notEqual((await log(LOGIN)).id, (await log(LOGIN)).id);
  assert.equal((await log(LOGIN, "job-7")).id, (await log(LOGIN, "job-7")).id);
});

test("it waits as Retry-After asks, up to 30 seconds", async (t) => {
  const faults = [answerWith(429, { "Retry-After": "7" }), answerWith(503, { "Retry-After": "3600" })];
  const { log, stored } = await setUp(t, faults);
  assert.deepEqual((await log(LOGIN)).waits, [7, 30]);
  assert.equal((await stored()).length, 1);
});

test("when the retries run out, it raises with the last answer", async (t) => {
  const { log } = await setUp(t, Array(5).fill(answerWith(502, {}, "Bad gateway")));
  await assert.rejects(log(LOGIN), { stderr: /AuditError: 502 Bad gateway/ });
});

test("a refusal raises with the collector's message", async (t) => {
  const { log } = await setUp(t, [], { quota: { events_per_month: 1 } });
  await assert.rejects(log({}), { stderr: /AuditError: 422 .*"message":".*empty/ });
  await log(LOGIN);
  await assert.rejects(log(LOGIN), { stderr: /AuditError: 402 .*"message":".*quota/ });
});

test("neither a redirect nor a sign-in page passes as success", async (t) => {
  const statuses = [301, 302, 303, 307, 308, 200];
  const faults = statuses.map((status) => answerWith(status, { Location: "/v1/events" }, "<h1>Sign in</h1>"));
  const { log, stored } = await setUp(t, faults);
  for (const status of statuses)
    await assert.rejects(log(LOGIN), { stderr: RegExp(`AuditError: ${status} <h1>`) });
  assert.deepEqual(await stored(), []);
});
