// Runs the commands of the README and of each guide as a reader would, and compares what they print.

import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startWorkerForEachTest } from "../harness/each-test.mjs";
import { readSteps, toPattern } from "./steps.mjs";
import { openTerminal, ROOT } from "./terminal.mjs";

const pages = [join(ROOT, "README.md"), ...globSync(join(ROOT, "docs/guides/*.md")).sort()];

const worker = await startWorkerForEachTest();

async function follow(terminal, pages) {
  for (const page of pages) {
    const steps = readSteps(readFileSync(page, "utf8"));
    assert.ok(
      steps.some((step) => step.output),
      `${page} shows no output to check`,
    );
    for (const step of steps) {
      if (step.file) terminal.save(step.file, step.text);
      else await check(terminal, step);
    }
  }
}

async function check(terminal, { text, output, note }) {
  const matches = ({ screen }) => output === undefined || toPattern(output).test(screen.trim());
  let result = await terminal.run(text);
  for (let tries = 0; note === "eventually" && tries < 120 && !matches(result); tries++) {
    await sleep(250);
    result = await terminal.run(text);
  }
  const story = `\n$ ${text}\nprinted:\n${result.screen}\nand the page shows:\n${output}`;
  assert.equal(result.code !== 0, note === "fails", `exit code ${result.code}${story}`);
  assert.ok(matches(result), story);
  // curl succeeds whatever the status, so a refusal shows only in what it prints.
  assert.doesNotMatch(result.screen, /^\{"error":/m, story);
  if (!output?.includes("Warning:")) assert.doesNotMatch(result.screen, /^Warning:/m, story);
}

for (const page of pages)
  test(`${basename(page)} works by itself`, async (t) => follow(await openTerminal(t, worker), [page]));

test("the guides work one after another among the sample's tenants, and do only what they say", async (t) => {
  const linked = readFileSync(pages[0], "utf8").match(/(?<=\| \[.+\]\()docs\/guides\/[\w-]+\.md/g);
  const inOrder = linked.map((link) => join(ROOT, link));
  assert.deepEqual(inOrder.toSorted(), pages.slice(1));
  const terminal = await openTerminal(t, worker);
  const ask = async (command) => JSON.parse((await terminal.run(`${command} | jq -s .`)).screen);
  await follow(terminal, [pages[0]]);
  await check(terminal, {
    text: `node "${ROOT}/scripts/sample.ts"; PROJECT=$EDGE_AUDIT_PROJECT KEY=$EDGE_AUDIT_KEY`,
  });
  await check(terminal, { text: 'edge-audit projects update "$PROJECT" --redact ssn --field ip=ip' });
  const events = () => ask('edge-audit export --facets --order arrival --key "$KEY"');
  const before = await events();
  await follow(terminal, inOrder);

  const after = await events();
  assert.deepEqual(after.slice(0, before.length), before);
  assert.ok(after.some((event) => event.payload.invited === "al.noor@example.com"));
  const [{ redact, fields }] = await ask('edge-audit projects show "$PROJECT"');
  assert.deepEqual([redact[0], fields], ["ssn", { ip: ["ip"], tenant: ["tenant"] }]);
});
