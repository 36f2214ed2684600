// The programs of programs/ compile, but for the lines that are marked to fail.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { surprises } from "./compiler.mjs";

const FOLDER = join(import.meta.dirname, "programs");

for (const name of readdirSync(FOLDER)) {
  test(`${name} compiles as its comments say`, () => {
    assert.deepEqual(surprises({ [name]: readFileSync(join(FOLDER, name), "utf8") }), []);
  });
}

test("an error that is not marked, and a mark with no error, are both found", () => {
  const found = surprises({ "a.ts": 'export const a: number = "";\nexport const b = 1; // error: none' });
  assert.deepEqual(
    found.map(({ line }) => line),
    [1, 2],
  );
});
