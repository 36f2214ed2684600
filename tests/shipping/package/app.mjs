// An app that follows the guide "Develop and test locally". Its files are taken from the manual.

import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { ROOT, runIn } from "../outside.mjs";
import { startCollector } from "../terminal.mjs";
import { startWranglerDev } from "../wrangler-dev.mjs";
import { app, COMMAND, env, npxEnv } from "./installed.mjs";

const manual = ["client.md", "guides/develop-and-test.md"]
  .map((page) => readFileSync(join(ROOT, "docs", page), "utf8"))
  .join("");
const OWN_DATABASE = '[[d1_databases]]\nbinding = "DB"\ndatabase_name = "app"\n';
const save = (file, text) => writeFileSync(join(app, file), text);
const blockWith = (text) => manual.split(/^```.*\n/m).find((block) => block.includes(text));

for (const file of ["worker.js", "vitest.config.ts", "report.test.ts", "miniflare.js"]) {
  save(file, blockWith(`// ${file}\n`));
}
save(
  "wrangler.toml",
  `name = "app"\nmain = "worker.js"\ncompatibility_date = "2026-12-08"\n${blockWith("[[services]]")}${OWN_DATABASE}`,
);
buildSync({
  entryPoints: [join(ROOT, "client/src/index.ts")],
  outfile: join(app, "node_modules/edge-audit-client/index.js"),
  bundle: true,
  format: "esm",
});

async function viewReport({ origin }) {
  const response = await fetch(`${origin}/report`);
  assert.equal(await response.text(), "The report");
}

test("the app and the collector run in one wrangler dev, and the key outlives their state", async (t) => {
  const [_install, ...commands] = blockWith("edge-audit-collector init").trim().split("\n");
  const [, , , ...configs] = commands.pop().split(" ");
  await runIn(app, "sh", ["-ec", commands.join("\n")], env);
  // The app's database has the same binding and no id, and a table of the same name as the collector's.
  const query = ["d1", "execute", "DB", "--local", "--command=CREATE TABLE projects (name)"];
  await runIn(app, "wrangler", query, npxEnv);
  for (const _ of ["first", "wiped"]) {
    const dev = await startWranglerDev(t, app, configs, env);
    await Promise.all([dev, dev, dev].map(viewReport));
    await dev.pressCtrlC();
    rmSync(join(app, ".wrangler/state"), { recursive: true });
  }
});

test("run apart, the app's events reach the collector that has the viewer", async (t) => {
  const collector = await startCollector(t, join(app, "collector"), [COMMAND], env);
  await viewReport(await startWranglerDev(t, app, [], env));
  const headers = { authorization: `Bearer ${collector.key}` };
  assert.match(await (await fetch(`${collector.origin}/v1/events`, { headers })).text(), /report\.viewed/);
});

test("in Vitest each test has an empty project, even after the plugin has wiped all storage", async () => {
  save(
    "again.test.ts",
    `${blockWith("// report.test.ts\n").replace("test(", "test.each([1, 2, 3])(")}
     import { reset } from "cloudflare:test";
     import { afterEach } from "vitest";
     let finished = 0;
     afterEach(async () => { if (++finished === 2) await reset(); });`,
  );
  const { stdout } = await runIn(app, "npx", ["--no", "--", "vitest", "run"], { ...env, NO_COLOR: "1" });
  assert.match(stdout, /Tests +4 passed/);
});

test("plain Miniflare runs it too", async () => {
  assert.match((await runIn(app, "node", ["miniflare.js"], npxEnv)).stdout, /^[\da-f-]{36} eak_\w+$/m);
});

test("its types fit those of the plugin and of Miniflare", async () => {
  save("typed.ts", `${blockWith("// miniflare.js\n")}\n// @ts-expect-error\ncollector({ nmae: "audit" });`);
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext"];
  await runIn(app, join(ROOT, "node_modules/.bin/tsc"), [...flags, "typed.ts", "vitest.config.ts"], env);
});
