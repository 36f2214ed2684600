// The commands of a fresh clone. The tests share it, and run in order.

import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseEnv } from "node:util";
import { COMMAND } from "../../harness/command.mjs";
import { ROOT, runIn, SHARED_TARGET, snapshotRepository } from "../outside.mjs";
import { eventIds, followTheWelcome, occupyPort, startCollector } from "../terminal.mjs";
import { assertServesEveryRoute, startWranglerDev } from "../wrangler-dev.mjs";

const clone = await snapshotRepository();

const npm = (...args) => runIn(clone, "npm", args, SHARED_TARGET);
const npmStart = (t) => startCollector(t, clone, ["npm", "start", "--"], SHARED_TARGET);
const read = (file) => readFileSync(join(clone, file), "utf8");

let first;

test("npm start installs what is missing, and prints a curl line and a link that work", async (t) => {
  const collector = await npmStart(t);
  assert.match(collector.output, /Installing the npm packages/);
  assert.match(collector.output, /Building the Worker, unoptimised/);
  assert.ok(collector.output.split("\n").length < 30, collector.output);
  first = { key: collector.key, event: await followTheWelcome(collector), secrets: read(".dev.vars") };

  await collector.pressCtrlC();
  await assert.rejects(fetch(`${collector.origin}/health`));
});

test("the local secrets are long, private and ignored by git", async () => {
  const { ADMIN_TOKEN, SIGNING_KEY, SINKS_ALLOW_LOOPBACK } = parseEnv(first.secrets);
  assert.match(ADMIN_TOKEN, /^\w{64}$/);
  assert.match(SIGNING_KEY, /^\w{64}$/);
  assert.notEqual(ADMIN_TOKEN, SIGNING_KEY);
  assert.equal(SINKS_ALLOW_LOOPBACK, "true");
  for (const file of [".dev.vars", ".wrangler/local.env"]) {
    assert.equal(statSync(join(clone, file)).mode & 0o077, 0, file);
  }
  assert.equal((await runIn(clone, "git", ["status", "--porcelain"])).stdout, "");
});

test("a second start builds nothing, and keeps the secrets, the key and the events", async (t) => {
  const collector = await npmStart(t);
  assert.doesNotMatch(collector.output, /==>/);
  assert.equal(read(".dev.vars"), first.secrets);
  assert.equal(collector.key, first.key);
  assert.deepEqual(await eventIds(collector, collector.key), [first.event]);
});

test("a start after the state was wiped has the same key, for a new project", async (t) => {
  rmSync(join(clone, ".wrangler/state"), { recursive: true });
  const collector = await npmStart(t);
  assert.equal(collector.key, first.key);
  await followTheWelcome(collector);
});

test("the printed sample command fills the project, on whichever port", async (t) => {
  const collector = await npmStart(t);
  await runIn(clone, "sh", ["-c", collector.output.match(/^.*npm run sample$/m)[0]]);
  assert.equal((await eventIds(collector, collector.key)).length, 10);
});

test("the saved variables let the command check the collector", async (t) => {
  await npmStart(t);
  const { stdout } = await runIn(clone, "bash", [
    "-c",
    'source .wrangler/local.env && "$0" doctor --table',
    COMMAND,
  ]);
  assert.match(stdout, /No check failed: 10 passed/);
});

test("plain wrangler dev serves every route, with no secrets, pages or state from before", async (t) => {
  for (const path of [".dev.vars", ".wrangler", "viewer/dist"])
    rmSync(join(clone, path), { recursive: true });
  await assertServesEveryRoute(await startWranglerDev(t, clone, [], SHARED_TARGET), clone);
});

test("a build that fails shows its last lines, and names the file that has them all", async () => {
  const source = read("viewer/src/main.tsx");
  writeFileSync(join(clone, "viewer/src/main.tsx"), 'import "./missing.ts";');
  await assert.rejects(npm("run", "build", "--", "--dev"), {
    stderr: /missing\.ts[\s\S]*whole output is in .*setup\.log/,
  });
  assert.match(read(".wrangler/setup.log"), /Could not resolve/);
  writeFileSync(join(clone, "viewer/src/main.tsx"), source);
});

test("a port that is taken, or is no port, is named", async (t) => {
  const { port, release } = await occupyPort();
  t.after(release);
  await assert.rejects(npm("start", "--", "--port", `${port}`), {
    stderr: new RegExp(`Port ${port} is taken`),
  });
  await assert.rejects(npm("start", "--", "--port", "http"), { stderr: /--port must be a number/ });
});

test("a dry run of the deploy has every binding and both secrets, and leaves no secret behind", async () => {
  // An optimised build takes minutes, and git-install.test.mjs already makes one from a clone.
  cpSync(join(ROOT, "build"), join(clone, "build"), { recursive: true });
  const { stdout } = await npm("run", "deploy", "--", "--dry-run");
  for (const binding of ["LOG", "DB", "KEYS", "ADMIN_TOKEN", "SIGNING_KEY"]) {
    assert.match(stdout, new RegExp(`env\\.${binding}\\b`));
  }
  assert.doesNotMatch(stdout, /SINKS_ALLOW_LOOPBACK/);
  assert.deepEqual(readdirSync(join(clone, ".secrets")), [".gitignore"]);
});

test("an edited source or a missing output is built again", async () => {
  writeFileSync(join(clone, "client/src/index.ts"), `${read("client/src/index.ts")}// edited\n`);
  assert.match((await npm("run", "build")).stderr, /Building the viewer/);

  rmSync(join(clone, "viewer/dist"), { recursive: true });
  await npm("run", "build");
  assert.ok(existsSync(join(clone, "viewer/dist")));
});
