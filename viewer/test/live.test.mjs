// Events arrive as they are written, in their right place, without moving what is being read.

import assert from "node:assert/strict";
import { exec } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { numbered } from "../../client/test/collector.mjs";
import {
  button,
  openRow,
  rows,
  searchBox,
  settles,
  showsActions,
  showsTotal,
  startViewer,
} from "./browser.mjs";
import { STORY, STORY_ACTIONS } from "./story.mjs";

const { open } = await startViewer();

test("the command that an empty log shows makes the first event appear", async (t) => {
  const { page, secret } = await open(t, []);
  const command = await page.locator(".snippet pre").innerText();
  await promisify(exec)(command, { env: { PATH: process.env.PATH, EDGE_AUDIT_KEY: secret } });
  await showsActions(page, ["user.login"]);
  await page.getByText("1 event", { exact: true }).waitFor();
});

test("live events take their place by time, to the nanosecond, and obey the search", async (t) => {
  const at = (action, fraction) => ({ action, note: "kept", timestamp: `2019-12-25T22:57:00${fraction}Z` });
  const { page, audit } = await open(t, [at("b", ".1")], { fragment: "&query=kept" });
  await audit.events.createBatch([at("d", ".15"), at("c", ".100000001"), { action: "other" }, at("a", "")]);
  await showsActions(page, ["d", "c", "b", "a"]);
  await page.getByText("4 events", { exact: true }).waitFor();
});

test("the row being read stays where it is until the new events are asked for", async (t) => {
  const { page, audit } = await open(t, numbered(60, { action: "old" }));
  await rows(page).nth(40).scrollIntoViewIfNeeded();
  const row = page.locator(`tr[data-id="${await rows(page).nth(40).getAttribute("data-id")}"]`);
  const before = await row.boundingBox();
  await audit.events.createBatch(numbered(2, { action: "new" }));
  await button(page, "2 new events").waitFor();
  assert.deepEqual(await row.boundingBox(), before);
  await button(page, "2 new events").click();
  await settles(() => page.locator(".scroller").evaluate((list) => list.scrollTop), 0);
  assert.deepEqual((await page.locator("tr .verb").allTextContents()).slice(0, 3), ["new", "new", "old"]);
});

test("a flood is not kept in the page, and the list starts again from its newest event", async (t) => {
  const { page, audit } = await open(t, STORY);
  await openRow(page);
  await audit.events.createBatch(numbered(700).map(({ n }) => ({ action: `e${n}` })));
  await button(page, "Show new events").waitFor();
  await showsActions(page, STORY_ACTIONS);
  await page.keyboard.press("Escape");
  await searchBox(page).focus();
  await settles(() => page.locator("tr .verb").first().textContent(), "e699");
  assert.ok((await rows(page).count()) <= 500);
});

test("events written during a pause appear when it ends", async (t) => {
  const { page, audit } = await open(t, STORY);
  await button(page, "Live").click();
  await button(page, "Paused").waitFor();
  await audit.events.create({ action: "missed" });
  await showsActions(page, STORY_ACTIONS);
  await button(page, "Paused").click();
  await showsActions(page, ["missed", ...STORY_ACTIONS]);
});

test("an erased event leaves the list within a minute", async (t) => {
  const { page, audit } = await open(t, STORY, { clock: new Date() });
  await audit.events.erase(await rows(page).first().getAttribute("data-id"));
  await page.clock.fastForward("01:00");
  await showsActions(page, STORY_ACTIONS.slice(1));
  await showsTotal(page, "2 events");
});

/** Opens 60 events, a minute apart, and loads them all. `backdated` belongs below the first page. */
async function openTwoPages(t) {
  const at = (minute, action) => ({ action, timestamp: new Date(Date.UTC(2020, 0, 1, 0, minute)) });
  const opened = await open(
    t,
    numbered(60).map(({ n }) => at(n * 2, "old")),
  );
  await rows(opened.page).last().scrollIntoViewIfNeeded();
  await settles(() => rows(opened.page).count(), 60);
  await opened.page.locator(".scroller").evaluate((list) => list.scrollTo(0, 0));
  return { ...opened, backdated: at(5, "backdated") };
}

test("an event that is dated below the first page during a pause appears when it ends", async (t) => {
  const { page, audit, backdated } = await openTwoPages(t);
  await button(page, "Live").click();
  await audit.events.create(backdated);
  await button(page, "Paused").click();
  await settles(() => rows(page).nth(57).locator(".verb").textContent(), "backdated");
  await showsTotal(page, "61 events");
});

test("a feed that has given up is started again by a click, and misses nothing", async (t) => {
  const { page, audit, backdated } = await openTwoPages(t);
  let blocked = true;
  await page.routeWebSocket(/live/, (socket) => (blocked ? socket.close() : socket.connectToServer()));
  await page.route("**/v1/events/live*", (route) => route.fulfill({ status: 403 }));
  await page.reload();
  await button(page, "Offline").waitFor();
  await rows(page).last().scrollIntoViewIfNeeded();
  await settles(() => rows(page).count(), 60);
  await audit.events.create(backdated);
  blocked = false;
  await button(page, "Offline").click();
  await button(page, "1 new event").click();
  await settles(() => rows(page).nth(57).locator(".verb").textContent(), "backdated");
});
