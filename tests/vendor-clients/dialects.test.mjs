// The vendors' own Python clients, unchanged, and Auditum's own description of its answers.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { caller } from "../harness/call.mjs";
import { startWorkerForEachTest } from "../harness/each-test.mjs";

const SWAGGER = join(import.meta.dirname, "../../../shared/data/auditum.swagger.yaml");

const worker = await startWorkerForEachTest();
const admin = caller(worker.url, worker.adminToken);

/** Runs the unittest file beside this one, which fails the test with its report. */
async function python(file, variables) {
  const env = { ...process.env, NO_PROXY: "*", EDGE_AUDIT_URL: worker.url, ...variables };
  const { stderr } = await promisify(execFile)("python3", [join(import.meta.dirname, file)], { env });
  assert.match(stderr, /^Ran [1-9]/m);
}

async function newKey(fields) {
  const project = await admin("POST", "/v1/projects", { name: "Sample" });
  return (await admin("POST", `/v1/projects/${project.id}/keys`, fields)).secret;
}

test("python-rightscale logs in, and creates, changes and lists entries", async () => {
  await python("rightscale_client.py", { EDGE_AUDIT_KEY: await newKey({ email: "sam@example.com" }) });
});

test("gmapi lists and retrieves events", async () => {
  await python("graymeta_client.py", { EDGE_AUDIT_KEY: await newKey({}) });
});

const skip = process.env.EDGE_AUDIT_WITHOUT_SHARED_DATA && "reads ../shared/data";

test("every Auditum answer fits Auditum's own description", { skip }, async () => {
  await python("auditum_schema.py", { ADMIN_TOKEN: worker.adminToken, SWAGGER });
});
