// The open event: its exact payload, its changes, its history and its proof.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { rawJson } from "../../client/src/index.ts";
import { addWitness, startWitness } from "../../client/test/witness.mjs";
import {
  assertUsable,
  button,
  openRow,
  panel,
  rows,
  settles,
  showsActions,
  startViewer,
} from "./browser.mjs";
import { STORY } from "./story.mjs";

const { admin, open, project } = await startViewer({ vars: { SINKS_ALLOW_LOOPBACK: "true" } });
const part = (page, name) => panel(page).getByRole("region", { name });
const cells = (region) =>
  region
    .locator("tbody tr")
    .evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));

test("the payload shows every digit, escape and repeated key, and its values filter", async (t) => {
  const text = String.raw`{"action":"a","id":999999000167639035,"n":1.10,"n":"half an emoji \ud83d"}`;
  const { page } = await open(t, [{ action: "b", id: 999999000167639000n }, rawJson(text)]);
  await openRow(page);
  const shown = await part(page, "Payload").locator(".json").textContent();
  assert.equal(shown.replaceAll('": ', '":'), text);
  await panel(page).getByText("Verified in your browser").waitFor();
  await button(panel(page), "999999000167639035").click();
  await showsActions(page, ["a"]);
});

test('changes tell null, "None" and "" apart', async (t) => {
  const { page } = await open(t, STORY);
  await openRow(page);
  assert.deepEqual(await cells(part(page, "Changes")), [
    ["a", "null", "5"],
    ["b", '"None"', '""'],
  ]);
});

test("changes claim only what was recorded, and show as JSON when in doubt", async (t) => {
  const cases = [
    [{ role: "admin" }, [["role", "not recorded", '"admin"']]],
    [{ after: { role: "admin" } }, [["role", "not recorded", '"admin"']]],
    [[{ name: "role", old_value: "admin" }], [["role", '"admin"', "not recorded"]]],
    [{ before: {}, after: { role: "admin" } }, [["role", "not set", '"admin"']]],
    [
      { before: ["read", "write"], after: ["read", "admin"] },
      [["value", '["read","write"]', '["read","admin"]']],
    ],
    [
      { role: "admin", groups: ["finance", "hr"] },
      [
        ["role", "not recorded", '"admin"'],
        ["groups", "not recorded", '["finance","hr"]'],
      ],
    ],
    [{ added: ["a", "b"], removed: ["c", "d"] }],
    [[{ op: "replace", path: "/role", value: "admin" }]],
  ];
  const { page } = await open(t, cases.map(([changes]) => ({ changes })).reverse());
  for (const [index, [changes, table]] of cases.entries()) {
    await openRow(page, index);
    const json = part(page, "Changes").locator(".json");
    if (table) await settles(() => cells(part(page, "Changes")), table);
    else await settles(async () => JSON.parse(await json.textContent()), changes);
    assert.equal(await json.getByRole("button").count(), 0);
  }
});

test("markup and direction marks in an event are shown as text", async (t) => {
  const markup = '<img src=x onerror="document.title=1"><b>bold</b>';
  const payload = {
    action: markup,
    summary: markup,
    actor: "a\u202eb",
    [markup]: markup,
    changes: { [markup]: [markup, 1] },
  };
  const { page } = await open(t, [payload]);
  await showsActions(page, [markup]);
  await button(page, String.raw`a\u202eb`).waitFor();
  await openRow(page);
  assert.equal(await panel(page).getByRole("heading", { level: 2 }).textContent(), markup);
  assert.equal(await page.locator("main img, main b").count(), 0);
});

test("a huge payload is drawn a part at a time, and still proved whole", async (t) => {
  const { page } = await open(t, [{ items: Array.from({ length: 100_000 }, (_, n) => n) }]);
  await openRow(page);
  await button(page, "Show more (100,000 values hidden)").click();
  await settles(() => page.locator(".json-number").count(), 100);
  await panel(page).getByText("Verified in your browser").waitFor();
});

test("a proof can be downloaded", async (t) => {
  const { page } = await open(t, STORY);
  await openRow(page);
  await panel(page).getByText("Verified in your browser").click();
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    button(page, "Download the proof").click(),
  ]);
  assert.match(await readFile(await file.path(), "utf8"), /^c2sp\.org\/tlog-proof@v1\n/);
});

test("a payload that is not the one in the log fails its proof", async (t) => {
  const { page } = await open(t, STORY);
  await page.route(/\/v1\/events\/[\w-]+\?expand/, async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replaceAll("zoe@", "bob@") });
  });
  await openRow(page);
  await part(page, "Payload").getByText("bob@example.com").waitFor();
  await panel(page).getByText("Verification failed").waitFor();
});

test("a saved verifier key is used in place of the collector's", async (t) => {
  const otherKey = await (await project()).audit.log.verifierKey();
  const { page, audit } = await open(t, STORY, { fragment: `&verifier=${otherKey}` });
  await openRow(page);
  await panel(page).getByText("not signed with this verifier key").click();
  await page.getByLabel("verifier key that you saved").fill(await audit.log.verifierKey());
  await button(page, "Check").click();
  await panel(page).getByText("signed with the key that you gave").waitFor();
});

test("a mistyped verifier key is called malformed, and the event is not blamed", async (t) => {
  const { page, audit } = await open(t, STORY);
  const key = await audit.log.verifierKey();
  await openRow(page);
  await panel(page).getByText("Verified in your browser").click();
  for (const typed of [key.slice(0, -3), key.slice(1), "nonsense", key]) {
    await page.getByLabel("verifier key that you saved").fill(typed);
    await button(page, "Check").click();
    const verdict = typed === key ? "Verified in your browser" : "This key is malformed";
    await settles(() => page.locator(".proof strong").textContent(), verdict);
  }
});

test("a changed event shows each step of its history, and is proved by replaying them", async (t) => {
  const { page, entry, append } = await open(t, []);
  const event = await entry();
  await append(event, { summary: "running" });
  await append(event, { summary: "done" });
  await page.reload();
  await rows(page).getByText("changed").waitFor();
  await openRow(page);
  const summaries = async () => (await cells(part(page, "History"))).filter(([field]) => field === "summary");
  await settles(summaries, [
    ["summary", '"started"', '"running"'],
    ["summary", '"running"', '"done"'],
  ]);
  await panel(page).getByText("Verified in your browser").click();
  await panel(page).getByText("Replaying 2 changes").waitFor();
});

test("an event that was erased after it was listed is not shown", async (t) => {
  const { page, audit } = await open(t, STORY);
  await audit.events.erase(await rows(page).first().getAttribute("data-id"));
  await rows(page).first().locator(".open").click();
  await panel(page).getByText("This event is not available").waitFor();
  assert.doesNotMatch(await panel(page).innerText(), /zoe/);
});

test("the proof names the witnesses that have cosigned the event, and no others", async (t) => {
  const { page, id, audit } = await open(t, [{ action: "first" }]);
  const proof = panel(page).locator(".proof");
  const openProof = async (row) => {
    await openRow(page, row);
    await proof.getByText("Verified in your browser").waitFor();
    await proof.evaluate((details) => details.setAttribute("open", ""));
  };
  await openProof(0);
  assert.doesNotMatch(await proof.textContent(), /Witnesses/);

  // A witness that has gone silent leaves the later event without a cosignature.
  const stops = [];
  await addWitness(
    admin,
    id,
    await startWitness({ after: (stop) => stops.push(stop) }, "<b>witness</b>/one"),
  );
  stops[0]();
  await audit.events.create({ action: "second" });
  await button(page, "1 new event").click();
  await showsActions(page, ["second", "first"]);
  await openProof(0);
  await proof.getByText("No witness has cosigned this event yet.").waitFor();
  await openProof(1);
  await proof.getByText("Cosigned by <b>witness</b>/one on Thu, 01 Jan 2026").waitFor();
  await assertUsable(page, "a cosigned proof");
});
