// schemathesis reads /openapi.json, makes up requests from it, and checks the answers against it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";
import { stringify } from "smol-toml";
import { caller } from "../harness/call.mjs";
import { startWorker } from "../harness/worker.mjs";

const worker = await startWorker({ vars: { SINKS_ALLOW_LOOPBACK: "true" } });
const receiver = createServer((request, response) => request.resume().on("end", () => response.end()));
await once(receiver.listen(0, "127.0.0.1"), "listening");
const folder = mkdtempSync(join(tmpdir(), "edge-audit-openapi-"));
const admin = caller(worker.url, worker.adminToken);

after(async () => {
  await worker.stop();
  receiver.close();
  rmSync(folder, { recursive: true });
});

// Made-up sinks would post to made-up hosts, and schemathesis cannot open a WebSocket.
const LEFT_OUT = "^(POST .*/sinks|GET /v1/events/live)$";
const ADMIN_PATHS = "^/v1/projects";

/** `known` gives path parameters real values, so that requests get past the 404. */
async function schemathesis(credential, selection, known) {
  writeFileSync(join(folder, "schemathesis.toml"), stringify({ parameters: known }));
  const options = [
    ["run", `${worker.url}/openapi.json`, "--url", worker.url, "--max-redirects", "0"],
    ["--header", `Authorization: Bearer ${credential}`, "--exclude-name-regex", LEFT_OUT, ...selection],
    ["--phases", "examples,coverage,fuzzing", "--seed", "1", "--max-examples", "15", "--no-color"],
    // A schema cannot say that a cursor must exist or that a query has at most 32 terms, so a 422 may be right.
    ["--checks", "all", "--exclude-checks", "positive_data_acceptance", "--suppress-health-check", "all"],
  ];
  const child = spawn("schemathesis", options.flat(), { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const [report, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  assert.equal(status, 0, report);
  assert.match(report, /Tested: [1-9]\d/);
}

test("the routes of a key answer as the OpenAPI document says", async () => {
  const settings = { allow_delete: true, rate_limit: { per_second: 10_000, burst: 10_000 } };
  const project = await admin("POST", "/v1/projects", { name: "Sample", ...settings });
  const key = await admin("POST", `/v1/projects/${project.id}/keys`, { scopes: ["write", "read", "manage"] });
  const event = await caller(worker.url, key.secret)("POST", "/v1/events", { action: "user.login" });
  await schemathesis(key.secret, ["--exclude-path-regex", ADMIN_PATHS], { "path.id": event.id });
});

test("the admin's routes answer as the OpenAPI document says", async () => {
  const project = await admin("POST", "/v1/projects", { name: "Sample" });
  const url = `http://127.0.0.1:${receiver.address().port}/`;
  const sink = await admin("POST", `/v1/projects/${project.id}/sinks`, { type: "webhook", url });
  const known = { "path.id": project.id, "path.key": project.key.id, "path.sink": sink.id };
  await schemathesis(worker.adminToken, ["--include-path-regex", ADMIN_PATHS], known);
});
