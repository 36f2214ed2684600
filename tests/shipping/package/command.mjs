// The package's command.

import assert from "node:assert/strict";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { emptyFolder, runIn } from "../outside.mjs";
import { followTheWelcome, startCollector } from "../terminal.mjs";
import { assertServesEveryRoute, startWranglerDev } from "../wrangler-dev.mjs";
import { COMMAND, env, folderInApp } from "./installed.mjs";

const folder = folderInApp("first");

test("one command runs the prebuilt collector and its viewer", async (t) => {
  await followTheWelcome(await startCollector(t, folder, ["npx", "--no", "--", "edge-audit-collector"], env));
  assert.match(readFileSync(join(folder, ".gitignore"), "utf8"), /^\.dev\.vars$/m);
});

test("a dry run of the deploy passes, with the settings as their owner edited them", async () => {
  const config = join(folder, "wrangler.toml");
  writeFileSync(config, readFileSync(config, "utf8").replace('DAYS = "none"', 'DAYS = "365"'));
  const { stdout } = await runIn(folder, COMMAND, ["deploy", "--dry-run"], env);
  assert.match(stdout, /DEFAULT_RETENTION_DAYS \("365"\)/);
  assert.match(stdout, /env\.SIGNING_KEY/);
});

test("another Worker's folder is left alone", async () => {
  const other = emptyFolder("another-worker");
  writeFileSync(join(other, "wrangler.toml"), 'name = "shop"\n');
  await assert.rejects(runIn(other, COMMAND, ["deploy", "--dry-run"], env), { stderr: /another Worker's/ });
  assert.equal(readFileSync(join(other, "wrangler.toml"), "utf8"), 'name = "shop"\n');
});

test("an unknown command or flag is named", async () => {
  await assert.rejects(runIn(folder, COMMAND, ["stop"], env), { stderr: /no command "stop"[\s\S]*Usage:/ });
  await assert.rejects(runIn(folder, COMMAND, ["--prot", "1"], env), { stderr: /^error: .*--prot/ });
});

test("plain wrangler dev serves every route the first time, in a collector of the EU too", async (t) => {
  const fresh = folderInApp("plain");
  await runIn(fresh, COMMAND, ["init"], env);
  const config = join(fresh, "wrangler.toml");
  writeFileSync(config, readFileSync(config, "utf8").replace('JURISDICTION = "none"', 'JURISDICTION = "eu"'));
  await assertServesEveryRoute(await startWranglerDev(t, fresh, [], env), fresh);
});

test("a chosen local key is kept as an editor saved it, and a malformed one is told what to be", async (t) => {
  const chosen = folderInApp("chosen");
  writeFileSync(join(chosen, ".dev.vars"), '\ufeffLOCAL_KEY="eak_local_our_team"\r\n# Ours');
  assert.equal((await startCollector(t, chosen, [COMMAND], env)).key, "eak_local_our_team");

  const malformed = folderInApp("malformed");
  writeFileSync(join(malformed, ".dev.vars"), "LOCAL_KEY=secret");
  await assert.rejects(runIn(malformed, COMMAND, ["init"], env), { stderr: /must be eak_local_/ });
});

test("an environment without storage fails its dry run and its health check, until it has its own", async (t) => {
  const staged = folderInApp("staged");
  const dryRun = () => runIn(staged, COMMAND, ["deploy", "-e", "staging", "--dry-run"], env);
  await runIn(staged, COMMAND, ["init"], env);
  appendFileSync(join(staged, "wrangler.toml"), "\n[env.staging]\n");
  const { origin, pressCtrlC } = await startWranglerDev(t, staged, ["--env=staging"], env);
  for (const path of ["/health", "/api/health-check", "/services/collector/health"]) {
    const response = await fetch(origin + path);
    assert.equal(response.status, 503, path);
    assert.match(await response.text(), /binding LOG is missing/);
  }
  await pressCtrlC();

  const { stderr } = await dryRun().then(assert.fail, (error) => error);
  appendFileSync(join(staged, "wrangler.toml"), stderr.slice(stderr.indexOf("[[env.")));
  const { stdout } = await dryRun();
  for (const line of [/env\.LOG\b/, /env\.DB \(edge-audit-staging\)/, /env\.KEYS\b/, /env\.VOLUME_BYTES/]) {
    assert.match(stdout, line);
  }
});
