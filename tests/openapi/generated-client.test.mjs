// openapi-python-client makes a client from the OpenAPI file, and generated_client.py calls every operation with it.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { startWorker } from "../harness/worker.mjs";

const run = promisify(execFile);
const DOCUMENT = join(import.meta.dirname, "../../generated/openapi.json");

test("a generated Python client calls every operation, and reads every answer", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "edge-audit-generated-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const options = ["--path", DOCUMENT, "--meta", "none", "--output-path", join(folder, "generated")];
  await run("openapi-python-client", ["generate", ...options, "--fail-on-warning"]);

  const worker = await startWorker({ vars: { SINKS_ALLOW_LOOPBACK: "true" } });
  t.after(worker.stop);
  const receiver = createServer((request, response) => request.resume().on("end", () => response.end()));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  t.after(() => receiver.close());

  const env = {
    ...process.env,
    NO_PROXY: "*",
    PYTHONPATH: folder,
    DOCUMENT,
    EDGE_AUDIT_URL: worker.url,
    ADMIN_TOKEN: worker.adminToken,
    RECEIVER_URL: `http://127.0.0.1:${receiver.address().port}`,
  };
  const { stderr } = await run("python3", [join(import.meta.dirname, "generated_client.py")], { env });
  assert.match(stderr, /^Ran [1-9]/m);
});
