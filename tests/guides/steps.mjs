// Reads the steps of a guide out of its Markdown.
//
// A `sh` block is run, and a `text` block right after it is what it prints, with … for anything. A block of code that
// starts with a file's name in a comment is saved as that file. A comment above a block changes how it is run.

import assert from "node:assert/strict";

const NOTES = {
  fails: "run",
  eventually: "run",
  "tested by tests/shipping": "skip",
  "the values are the reader's own": "skip",
};

const BLOCK = /(?:^<!-- (.+) -->\n)?^```(\w+)\n([\s\S]*?)^```\n(?:\n```text\n([\s\S]*?)^```\n)?/gm;

export function readSteps(markdown) {
  return [...markdown.matchAll(BLOCK)].flatMap(([, note, language, text, output]) => {
    if (NOTES[note] === "skip") return [];
    if (["js", "ts", "python"].includes(language))
      return [{ file: text.match(/^(?:\/\/|#) (\S+)\n/)[1], text }];
    assert.equal(language, "sh", `No test would run this block:\n${text}`);
    assert.ok(note === undefined || note in NOTES, `"${note}" is no known note`);
    return [{ text, output, note }];
  });
}

export function toPattern(output) {
  const lines = output.trim().split("\n");
  const pattern = (line) => line.trimEnd().split("…").map(RegExp.escape).join("[^]*");
  return new RegExp(`^${lines.map(pattern).join(" *\n")}$`);
}
