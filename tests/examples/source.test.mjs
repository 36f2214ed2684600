// What the example promises of its source: a short list, and mistakes that do not compile.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { readSteps } from "../guides/steps.mjs";
import { APP } from "./app.mjs";

test("the page's list takes under 20 lines, with its imports and its client", () => {
  const source = readFileSync(join(APP, "page/activity.tsx"), "utf8");
  assert.match(source, /new EdgeAudit<Events>.*\.feed\(/);
  // The lint holds the file to Biome's format, unless a comment turns that off.
  assert.doesNotMatch(source, /biome-ignore/);
  assert.ok(source.trimEnd().split("\n").length < 20);
});

const MISTAKES = [
  ["an action that is written", "worker/index.ts", '"note.created"', '"note.craeted"', /note\.craeted/],
  ["a field that is written", "worker/index.ts", "actor: {", "acter: {", /'actor' is missing/],
  ["an action that is read", "page/event-row.tsx", '"note.deleted"', '"note.delted"', /note\.delted/],
  ["a field that is read", "page/event-row.tsx", "payload.target", "payload.targte", /targte/],
  [
    "an action that is selected",
    "page/activity.tsx",
    ".feed()",
    '.feed({ action: "note.made" })',
    /note\.made/,
  ],
];

/** Runs the type checker on a copy of the app, in which `file` has this text. */
function compileWith(file, text) {
  const copy = mkdtempSync(join(tmpdir(), "edge-audit-example-"));
  try {
    const filter = (path) => !["node_modules", ".wrangler"].includes(basename(path));
    cpSync(APP, copy, { recursive: true, filter });
    symlinkSync(join(APP, "node_modules"), join(copy, "node_modules"));
    writeFileSync(join(copy, file), text);
    return spawnSync(join(APP, "node_modules/.bin/tsc"), ["-p", dirname(file)], {
      cwd: copy,
      encoding: "utf8",
    });
  } finally {
    rmSync(copy, { recursive: true });
  }
}

for (const [what, file, right, wrong, complaint] of MISTAKES) {
  test(`a misspelling of ${what} does not compile`, () => {
    const source = readFileSync(join(APP, file), "utf8");
    assert.equal(compileWith(file, source).status, 0);
    const { status, stdout } = compileWith(file, source.replace(right, wrong));
    assert.notEqual(status, 0);
    assert.ok(stdout.startsWith(file), stdout);
    assert.match(stdout, complaint);
  });
}

test("the Worker of the guide that leads to the example compiles", () => {
  const guide = readFileSync(join(APP, "../../docs/guides/log-from-your-app.md"), "utf8");
  const { text } = readSteps(guide).find(({ file }) => file === "worker.ts");
  const { status, stdout } = compileWith("worker/guide.ts", text);
  assert.equal(status, 0, stdout);
});
