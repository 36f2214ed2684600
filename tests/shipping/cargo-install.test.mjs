// The `edge-audit` command, installed by cargo from a folder and from a git URL.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { emptyFolder, ROOT, runIn, SHARED_TARGET, snapshotRepository } from "./outside.mjs";

const SOURCES = {
  path: async () => ["--path", join(ROOT, "crates/cli")],
  git: async () => ["--git", `file://${await snapshotRepository()}`, "edge-audit-cli"],
};

for (const [kind, source] of Object.entries(SOURCES)) {
  test(`cargo install --${kind} gives a command that runs`, async () => {
    const root = emptyFolder(kind);
    await runIn(
      root,
      "cargo",
      ["install", ...(await source()), "--locked", "--debug", "--root", root],
      SHARED_TARGET,
    );
    assert.deepEqual(readdirSync(join(root, "bin")), ["edge-audit"]);

    const { stdout } = await runIn(root, join(root, "bin/edge-audit"), ["--help"]);
    assert.match(stdout, /^ +verify\b/m);
  });
}
