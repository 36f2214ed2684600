// A link holds all that decides the view, so that whoever opens it sees the same.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, rows, search, showsActions, showsTop, showsTotal, signIn, startViewer } from "./browser.mjs";
import { STORY, STORY_ACTIONS } from "./story.mjs";

const { open, visit } = await startViewer();
const permissions = ["clipboard-read", "clipboard-write"];

async function copyLink(page) {
  await button(page, "Copy a link to this search").click();
  await button(page, "Copied").waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}

test("a link shows the same events, times and top values in another time zone", async (t) => {
  const events = ["2019-12-01T16:00:00Z", "2019-12-02T10:00:00Z", "2019-12-02T20:00:00Z"].map(
    (timestamp, n) => ({
      timestamp,
      action: `e${n}`,
      actor: { id: "u1", email: `${n}@example.com` },
      target: { type: "file", id: n },
    }),
  );
  const { page, secret } = await open(t, events, { timezoneId: "Asia/Tokyo", permissions });
  assert.match(await copyLink(page), /#tz=Asia%2FTokyo$/);
  await search(page, "timestamp:2019-12-02");
  await page.getByLabel("Count top actors").selectOption("by id");
  await page.getByLabel("Count top targets").selectOption("by type");
  await showsActions(page, ["e1", "e0"]);

  // The address bar is a link too.
  for (const link of [page.url(), await copyLink(page)]) {
    const other = await visit(t, link, { timezoneId: "America/Los_Angeles" });
    await signIn(other, secret);
    await showsActions(other, ["e1", "e0"]);
    assert.deepEqual(await rows(other).allTextContents(), await rows(page).allTextContents());
    await showsTop(other, "Top actors", ["u1 2"]);
    await showsTop(other, "Top targets", ["file 2"]);
    await button(other, "Local").click();
    await showsActions(other, ["e2", "e1"]);
    await button(other, "Tokyo").click();
    await showsActions(other, ["e1", "e0"]);
  }
});

test("a facet that a link gives twice selects either value", async (t) => {
  const { page } = await open(t, STORY, { fragment: "&action=account.created&action=login.failed" });
  await showsActions(page, ["login.failed", "account.created"]);
  await page.reload();
  await showsTotal(page, "2 events");
  await button(page, "Remove the filter action: login.failed").click();
  await showsActions(page, ["account.created"]);
});

test("a link's date without an offset is labelled as it is searched", async (t) => {
  const fragment = "&start_date=2019-12-24T09:00:00&time_zone=%2B05:30";
  const { page } = await open(t, STORY, { fragment, timezoneId: "Asia/Tokyo" });
  await showsActions(page, ["account.deleted", "login.failed"]);
  await button(page, "Dates: Since Dec 24, 2019, 14:30").waitFor();
});

test("the parts of a link that mean nothing are named", async (t) => {
  const { page } = await open(t, STORY, {
    fragment: "&acton=x&range=2d&tz=Mars/Base&filter=x&query=e*&query=",
  });
  await page
    .getByRole("alert")
    .getByText("not understood, and left out: acton, range, tz, filter.")
    .waitFor();
  await search(page, "zoe OR bob");
  await showsActions(page, STORY_ACTIONS);
  await page.getByRole("alert").waitFor({ state: "detached" });
});
