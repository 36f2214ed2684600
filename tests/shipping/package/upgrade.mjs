// Plain `wrangler deploy` ships the version that is installed, or else someone is told.

import assert from "node:assert/strict";
import { appendFileSync, cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { emptyFolder, runIn } from "../outside.mjs";
import { followTheWelcome, startCollector } from "../terminal.mjs";
import { app, COMMAND, env, folderInApp, npxEnv } from "./installed.mjs";

async function plainDeploy(folder) {
  await runIn(folder, "wrangler", ["deploy", "--dry-run", "--outdir=shipped"], npxEnv);
  return readFileSync(join(folder, "shipped/index.js"), "utf8");
}

test("after an upgrade, plain wrangler ships the new Worker, even from a store that names versions", async () => {
  const folder = emptyFolder("linked");
  const link = join(folder, "node_modules/edge-audit");
  function install(version) {
    const stored = join(folder, `node_modules/.pnpm/edge-audit@${version}/node_modules/edge-audit`);
    cpSync(join(app, "node_modules/edge-audit"), stored, { recursive: true });
    appendFileSync(
      join(stored, "dist/prebuilt/worker/index.js"),
      `globalThis.shipped = "version ${version}";`,
    );
    rmSync(link, { force: true });
    symlinkSync(stored, link);
  }
  install(1);
  const { stderr } = await runIn(folder, join(link, "dist/collector.js"), ["init"], env);
  assert.doesNotMatch(stderr, /warning/);
  install(2);
  assert.match(await plainDeploy(folder), /version 2/);
});

test("a package that is not installed here, as in npx's cache, runs, and plain wrangler stops", async (t) => {
  const folder = emptyFolder("not-installed");
  const collector = await startCollector(t, folder, [COMMAND], env);
  assert.match(collector.output, /Install this package here/);
  await followTheWelcome(collector);
  appendFileSync(join(folder, "wrangler.toml"), 'OWN_SETTING = "1"\n');
  assert.match((await runIn(folder, COMMAND, ["deploy", "--dry-run"], env)).stdout, /OWN_SETTING/);
  await assert.rejects(plainDeploy(folder), { stderr: /node_modules\/edge-audit.* was not found/ });
});

test("a released wrangler.toml works, and the start and the deploy say what to change", async (t) => {
  const folder = folderInApp("released");
  const config = join(folder, "wrangler.toml");
  const packaged = readFileSync(join(app, "node_modules/edge-audit/dist/wrangler.toml"), "utf8");
  writeFileSync(config, packaged.replaceAll("node_modules/edge-audit/dist/prebuilt", ".wrangler/prebuilt"));
  mkdirSync(join(folder, ".wrangler/prebuilt/worker"), { recursive: true });
  writeFileSync(join(folder, ".wrangler/prebuilt/worker/index.js"), "an older collector");

  const collector = await startCollector(t, folder, [COMMAND], env);
  await followTheWelcome(collector);
  await collector.pressCtrlC();
  const { stderr } = await runIn(folder, COMMAND, ["deploy", "--dry-run"], env);
  for (const output of [collector.output, stderr]) assert.match(output, /would ship the old collector/);

  const advised = (key) => stderr.match(new RegExp(`${key} = .*`))[0];
  const edited = readFileSync(config, "utf8").replace(/^(main|directory) = .*/gm, (_, key) => advised(key));
  writeFileSync(config, edited);
  rmSync(join(folder, ".wrangler/prebuilt"), { recursive: true });
  assert.doesNotMatch((await runIn(folder, COMMAND, ["init"], env)).stderr, /warning/);
  assert.match(await plainDeploy(folder), /ProjectLog/);
});

test("every path that a release could resolve is still there", async () => {
  const paths = ["package.json", "package", "docs/api.md", "dist/wrangler.toml", "dist/collector"];
  paths.push(...["", "/index", "/index.js", "/index_bg.wasm"].map((rest) => `dist/prebuilt/worker${rest}`));
  const script = `for (const path of ${JSON.stringify(paths)}) require.resolve("edge-audit/" + path)`;
  await runIn(app, "node", ["--input-type=commonjs", "--eval", script], env);
});
