// The packed client installs on its own, with its types, and works from an app and from another Worker.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import { build } from "esbuild";
import { startCollector } from "./collector.mjs";
import { startWorkerd } from "./workerd.mjs";

const CLIENT = join(import.meta.dirname, "..");
const { url, project } = await startCollector();
const app = mkdtempSync(join(tmpdir(), "edge-audit-client-"));
const run = (program, args, options) => promisify(execFile)(program, args, { cwd: app, ...options });

/** Saves the code block of docs/client.md that starts with this file's name in a comment. */
function saveRecipe(file) {
  const manual = readFileSync(join(CLIENT, "../docs/client.md"), "utf8");
  const recipe = manual.split(/```\w*\n/).find((block) => block.startsWith(`// ${file}`));
  assert.ok(recipe, `docs/client.md has no recipe called ${file}`);
  writeFileSync(join(app, file), recipe);
}

before(async () => {
  writeFileSync(join(app, "package.json"), '{"type": "module"}');
  const { stdout } = await run("npm", ["pack", "--silent", "--pack-destination", app], { cwd: CLIENT });
  await run("npm", ["install", "--offline", "--no-audit", "--no-fund", `./${stdout.trim()}`]);
});
after(() => rmSync(app, { recursive: true }));

test("the package's types accept a right call and refuse a wrong one", async () => {
  const source = `import { EdgeAudit } from "edge-audit-client";
    const audit = new EdgeAudit({ url: "", credential: "" });
    export const text: string | undefined = (await audit.events.list({ order: "arrival" })).data[0]?.payload_text;
    // With --declaration, each type that these are inferred to have must be exported.
    const typed = new EdgeAudit<{ a: { actor: { id: string } } }>({ url: "", credential: "" }).forTenant(1);
    export const inferred = [audit.events.list, typed.events.create, typed.events.feed, await typed.events.get("")];
    // @ts-expect-error
    await audit.events.list({ order: "sideways" });`;
  writeFileSync(join(app, "untyped.ts"), source);
  saveRecipe("typed.ts");
  const tsc = join(CLIENT, "../node_modules/.bin/tsc");
  assert.equal(
    (
      await run(tsc, [
        "--declaration",
        "--outDir",
        "out",
        "--strict",
        "--module",
        "nodenext",
        "typed.ts",
        "untyped.ts",
      ])
    ).stdout,
    "",
  );
});

test("the manual's app posts an event and reads it back", async () => {
  const { secret } = await project();
  saveRecipe("app.js");
  const env = { ...process.env, EDGE_AUDIT_URL: url, EDGE_AUDIT_KEY: secret };
  assert.match((await run(process.execPath, ["app.js"], { env })).stdout, /invoice\.paid/);
});

test("the manual's Worker posts an event through a service binding", async (t) => {
  const { audit, secret } = await project();
  saveRecipe("worker.js");
  const bundle = await build({
    entryPoints: [join(app, "worker.js")],
    bundle: true,
    format: "esm",
    write: false,
  });
  const shop = startWorkerd(bundle.outputFiles[0].text, {
    bindings: { EDGE_AUDIT_KEY: secret },
    serviceBindings: { AUDIT: { external: { address: new URL(url).host, http: {} } } },
  });
  t.after(() => shop.dispose());
  const answer = await fetch(new URL("/reports/7", await shop.ready));
  assert.equal(answer.status, 200, await answer.text());
  const [event] = (await audit.events.list({ action: "report.viewed" })).data;
  assert.equal(event.payload.target.id, "/reports/7");
});
