// Finding events: the table, search, filters, dates, paging, export and the state in the URL.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { numbered, upTo } from "../../client/test/collector.mjs";
import {
  button,
  exported,
  fragmentOf,
  openRow,
  panel,
  rows,
  search,
  searchBox,
  settles,
  showsActions,
  startViewer,
} from "./browser.mjs";
import { STORY, STORY_ACTIONS } from "./story.mjs";

const { open, project, visit } = await startViewer();

test("the table shows facets, and the payload of an event that has none", async (t) => {
  const { page } = await open(t, [...STORY, { job: "backup", disk: { free: 12 } }]);
  const [bare, deleted, failed, created] = await rows(page).allInnerTexts();
  assert.match(bare, /job backup\s*disk\.free 12/);
  assert.match(
    deleted,
    /Dec 25, 2019 22:57:24\s+zoe@example.com\s+account.deleted\s+Closed the account\s+account\s+7/,
  );
  assert.match(failed, /2001:db8::1/);
  assert.match(created, /203\.0\.113\.7:51234/);
  await button(page, "disk.free 12").click();
  await settles(() => rows(page).count(), 1);
});

test("a search narrows the rows and the total, and Back undoes it", async (t) => {
  const { page } = await open(t, STORY);
  await search(page, "account.* zoe");
  await showsActions(page, ["account.deleted", "account.created"]);
  await page.getByText("2 events", { exact: true }).waitFor();
  await page.goBack();
  await showsActions(page, STORY_ACTIONS);
  assert.equal(await searchBox(page).inputValue(), "");
});

test("a click on a value filters by it, and its chip lifts the filter", async (t) => {
  const { page } = await open(t, STORY);
  await button(rows(page), "bob@example.com").click();
  await showsActions(page, ["login.failed"]);
  assert.deepEqual(fragmentOf(page), { actor_email: "bob@example.com" });
  await button(page, "Remove the filter actor_email: bob@example.com").click();
  await showsActions(page, STORY_ACTIONS);
});

test("a click on a bar narrows the dates to exactly its events", async (t) => {
  const times = [
    "2019-12-01T00:00:00Z",
    "2019-12-01T23:59:59.999999999Z",
    "2019-12-02T00:00:00Z",
    "2020-03-01",
  ];
  const { page } = await open(
    t,
    times.map((timestamp, n) => ({ timestamp, action: `e${n}` })),
  );
  await button(page, "Dec 1, 2019 · 2 events").click();
  await showsActions(page, ["e1", "e0"]);
});

test("a drag across bars narrows the dates to all of them", async (t) => {
  const { page } = await open(t, STORY);
  const bars = page.getByRole("button", { name: /· 1 event$/ });
  await bars.nth(1).dragTo(bars.nth(0));
  await showsActions(page, ["login.failed", "account.created"]);
});

test("dates are shown and chosen in local time or in UTC", async (t) => {
  const { page } = await open(t, [...STORY, { action: "today" }], { timezoneId: "Asia/Tokyo" });
  assert.match(await rows(page).nth(1).innerText(), /Dec 26, 2019 07:57:24/);
  await button(page, "Dates: All time").click();
  await page.getByLabel("From").fill("2019-12-26T00:00");
  await page.getByLabel(/^To /).fill("2019-12-26T07:57");
  await button(page, "Apply").click();
  await showsActions(page, ["account.deleted"]);
  await button(page, "UTC").click();
  await page.getByText("Dec 25, 2019 22:57:24").waitFor();
  await page.getByRole("button", { name: /^Dates/ }).click();
  await button(page, "Last 24 hours").click();
  await showsActions(page, ["today"]);
});

test("scrolling loads every row once, though all share a timestamp", async (t) => {
  const payloads = numbered(130).map(({ n }) => ({ action: `e${n}`, timestamp: "2019-12-25T22:57:24Z" }));
  const { page } = await open(t, payloads);
  assert.equal(await rows(page).count(), 50);
  await settles(async () => {
    await rows(page).last().scrollIntoViewIfNeeded();
    return page.getByText("No older events").count();
  }, 1);
  await showsActions(
    page,
    upTo(130).map((n) => `e${129 - n}`),
  );
});

test("the URL holds the view and not the credential, and a reload restores both", async (t) => {
  const { page } = await open(t, STORY, { fragment: "&query=zoe&filter=actor.name:Zoë&tz=utc" });
  await rows(page).locator(".open").click();
  await button(page, "Switch between light and dark").click();
  const event = await rows(page).getAttribute("data-id");
  assert.deepEqual(fragmentOf(page), {
    query: "zoe",
    filter: "actor.name:Zoë",
    tz: "utc",
    theme: "dark",
    event,
  });
  await page.reload();
  await showsActions(page, ["account.created"]);
  await panel(page).getByText(event).waitFor();
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(16, 17, 22)");
});

test("a link's query that cannot mean what was typed says why, until it is lifted", async (t) => {
  const { audit, secret } = await project();
  await audit.events.createBatch(STORY);
  const page = await visit(t, `/viewer#token=${secret}&query=zoe+AND+created`);
  await page.getByRole("alert").getByText("AND is not an operator").waitFor();
  await button(page, "Remove the filter query: zoe AND created").click();
  await search(page, "zoe AND created");
  await showsActions(page, ["account.created"]);
  assert.equal(await page.getByRole("alert").count(), 0);
});

test("an export holds the selected events with their exact digits", async (t) => {
  const payloads = [...STORY, { tenant: "globex", id: 999999000167639035n }];
  const { page } = await open(t, payloads, { fragment: "&tenant=globex" });
  for (const [format, lines] of [
    ["CSV", 3],
    ["NDJSON", 2],
  ]) {
    await button(page, "Export").click();
    const [file] = await Promise.all([page.waitForEvent("download"), page.getByText(format).click()]);
    const text = await readFile(await file.path(), "utf8");
    assert.ok(file.suggestedFilename().endsWith(`.${format.toLowerCase()}`));
    assert.equal(text.trim().split("\n").length, lines);
    assert.match(text, /999999000167639035/);
    assert.doesNotMatch(text, /acme/);
  }
});

test("a CSV keeps apart the values that a spreadsheet would merge", async (t) => {
  const { page } = await open(t, [{ actor_id: "000417" }]);
  assert.match(await exported(page, "CSV"), /,"?'000417/);
});

test("an export that fails says so and saves nothing", async (t) => {
  const { page } = await open(t, STORY);
  page.on("download", () => assert.fail("a file was saved"));
  await page.route("**/v1/events/export*", (route) => route.abort());
  await button(page, "Export").click();
  await page.getByText("CSV").click();
  await page.getByRole("alert").getByText("Nothing was saved").waitFor();
});

test("the keyboard alone searches, moves through rows, and opens and closes one", async (t) => {
  const { page } = await open(t, STORY);
  await page.keyboard.press("/");
  await page.keyboard.type("zoe\n");
  await showsActions(page, ["account.deleted", "account.created"]);
  for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  await panel(page).getByRole("heading", { name: "account.created" }).waitFor();
  await page.keyboard.press("k");
  await panel(page).getByRole("heading", { name: "account.deleted" }).waitFor();
  await page.keyboard.press("Escape");
  await panel(page).waitFor({ state: "detached" });
  await settles(() => page.locator(":focus").innerText(), "Dec 25, 2019 22:57:24");
});

test("a menu opens under its button, and closes on Escape, a click elsewhere or a move of the focus", async (t) => {
  const { page } = await open(t, STORY);
  await openRow(page);
  const menu = page.locator(":popover-open");
  const ways = [
    () => page.keyboard.press("Escape"),
    () => page.locator("h1").click(),
    () => page.keyboard.press("/"),
  ];
  for (const close of ways) {
    await button(page, "Export").click();
    await menu.getByText("NDJSON").waitFor();
    const [above, below] = [await button(page, "Export").boundingBox(), await menu.boundingBox()];
    assert.equal(Math.round(below.y - above.y - above.height), 8);
    assert.ok(Math.abs(below.x + below.width - above.x - above.width) < 1);
    await close();
    await menu.waitFor({ state: "detached" });
    assert.ok(await panel(page).isVisible());
  }
});
