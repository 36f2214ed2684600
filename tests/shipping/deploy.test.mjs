// What a deploy decides about secrets. No test may reach Cloudflare, so wrangler's answers are given here,
// in the words of the pinned version.

import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync } from "node:fs";
import { beforeEach, test } from "node:test";
import { deploy, isDryRun } from "../../scripts/collector/deploy.ts";
import { emptyFolder } from "./outside.mjs";

const NO_WORKER = { ok: false, stderr: '✘ [ERROR] Worker "edge-audit" not found.' };
const listOf = (...names) => ({
  ok: true,
  stdout: JSON.stringify(
    names.map((name) => ({ name, type: "secret_text" })),
    null,
    2,
  ),
});

let uploads;

beforeEach((t) => {
  process.chdir(emptyFolder(crypto.randomUUID()));
  t.mock.method(console, "log", () => {});
  t.mock.method(console, "error", () => {});
  uploads = [];
});

function deployTo(secretList) {
  const wrangler = {
    capture: ([command]) => ({
      stdout: "",
      stderr: "",
      ...(command === "secret" ? secretList : { ok: true }),
    }),
    run(args) {
      const file = args.join(" ").match(/--secrets-file=(\S+)/)?.[1];
      uploads.push({ file, secrets: file ? JSON.parse(readFileSync(file, "utf8")) : {} });
    },
  };
  deploy({ dryRun: false, wrangler });
  assert.equal(uploads.length, 1);
  return uploads[0];
}

for (const [account, secretList, uploaded] of [
  ["no Worker yet", NO_WORKER, ["ADMIN_TOKEN", "SIGNING_KEY"]],
  ["a Worker without secrets", listOf(), ["ADMIN_TOKEN", "SIGNING_KEY"]],
  ["a signing key", listOf("SIGNING_KEY"), ["ADMIN_TOKEN"]],
  ["both secrets", listOf("ADMIN_TOKEN", "SIGNING_KEY"), []],
]) {
  test(`an account with ${account} gets only the secrets that it lacks`, () => {
    assert.deepEqual(Object.keys(deployTo(secretList).secrets), uploaded);
  });
}

test("new secrets are kept in a private file, and never printed", () => {
  const { file, secrets } = deployTo(NO_WORKER);
  assert.equal(statSync(file).mode & 0o077, 0);
  const printed = [console.log, console.error].flatMap(({ mock }) =>
    mock.calls.map((call) => call.arguments),
  );
  assert.ok(printed.join().includes(file));
  for (const secret of Object.values(secrets)) assert.ok(!printed.join().includes(secret));
});

test("nothing is deployed when the existing secrets cannot be listed", () => {
  for (const secretList of [
    { ok: false, stderr: "✘ [ERROR] Authentication error [code: 10000]" },
    { ok: false, stderr: "✘ [ERROR] Account not found." },
    { ok: true, stdout: "" },
  ]) {
    assert.throws(() => deployTo(secretList), /Could not tell which secrets/);
  }
  assert.deepEqual(uploads, []);
  assert.ok(!existsSync(".secrets"));
});

test("a flag that would choose another Worker is refused", () => {
  assert.throws(() => isDryRun(["--name", "other"]), /--name/);
});

test("a --dry-run that npm kept for itself still counts", (t) => {
  assert.equal(isDryRun([]), false);
  process.env.npm_config_dry_run = "true";
  t.after(() => delete process.env.npm_config_dry_run);
  assert.equal(isDryRun([]), true);
});
