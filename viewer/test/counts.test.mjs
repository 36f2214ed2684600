// Every count is true: it equals what a click on it lists, and it moves with the clock.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered } from "../../client/test/collector.mjs";
import {
  button,
  exported,
  settles,
  showsActions,
  showsTop,
  showsTotal,
  startViewer,
  topValues,
} from "./browser.mjs";

const { open, shim } = await startViewer();

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const ago = (ms, action, now = Date.now()) => ({ action, timestamp: new Date(now - ms) });

/** For each label of the axis: its text, and the name of the bar that starts under it. */
const labelledBars = (page) =>
  page.locator(".axis span").evaluateAll((labels) =>
    labels
      .filter((label) => label.textContent)
      .map((label) => {
        const left = (element) => element.getBoundingClientRect().left;
        const bar = [...document.querySelectorAll(".bar")].find(
          (one) => Math.abs(left(one) - left(label)) < 2,
        );
        return [label.textContent, bar.ariaLabel];
      }),
  );

test("the busiest actor is first, whether it has an id, an email or both", async (t) => {
  const { page } = await open(t, [
    ...numbered(5, { actor: { id: "robot" } }),
    ...numbered(3, { actor: { id: "u1", email: "ada@example.com" } }),
    { actor: { email: "ada@example.com" } },
    ...numbered(2, { actor: { id: "u2" } }),
    { actor: { id: "u2", email: "bob@example.com" } },
    ...numbered(2, { actor: { email: "eve@example.com" } }),
    ...numbered(50).map(({ n }) => ({ actor: { email: `z${n + 10}@example.com` } })),
  ]);
  const top = [
    "robot 5",
    "ada@example.com 4",
    "u2 3",
    "eve@example.com 2",
    "z10@example.com 1",
    "z11@example.com 1",
  ];
  await showsTop(page, "Top actors", top);
  await topValues(page, "Top actors").nth(2).click();
  await showsTotal(page, "3 events");
});

test("a top target counts the events that a click on it lists", async (t) => {
  const [report, plan, team] = [
    ["file", "report"],
    ["file", "plan"],
    ["team", "hr"],
  ].map(([type, id]) => ({ type, id }));
  const lists = [
    [report, team],
    [report, team],
    [plan, report, team],
    [plan, team],
  ];
  const { page } = await open(
    t,
    lists.map((targets) => ({ targets })),
  );
  await showsTop(page, "Top targets", ["hr 4", "report 3", "plan 2"]);
  await topValues(page, "Top targets").nth(1).click();
  await showsTotal(page, "3 events");
});

for (const range of ["7d", "30d"]) {
  test(`the dates of ${range} stand at midnight, and the first bar counts what a click on it lists`, async (t) => {
    const span = Number.parseInt(range, 10) * DAY;
    const clock = Date.parse("2019-12-25T15:00+05:30");
    const events = [
      ago(span + 1, "before", clock),
      ago(span - 30 * MINUTE, "first", clock),
      ago(0, "last", clock),
    ];
    const { page } = await open(t, events, {
      fragment: `&range=${range}`,
      timezoneId: "Asia/Kolkata",
      clock,
    });
    await showsTotal(page, "2 events");
    const labels = await labelledBars(page);
    assert.ok(labels.length > 3);
    for (const [label, bar] of labels)
      assert.ok(bar.startsWith(`${label}, 00:00`), `${label} is over ${bar}`);
    const first = page.locator(".bar").first();
    assert.match(await first.getAttribute("aria-label"), / · 1 event$/);
    await first.click();
    await showsActions(page, ["first"]);
  });
}

test("the bars at both ends of chosen dates stay within them", async (t) => {
  const times = ["01T00:10", "01T00:40", "07T10:10", "07T10:40"];
  const events = times.map((time, n) => ({ action: `e${n}`, timestamp: `2019-12-${time}:00Z` }));
  const fragment = "&start_date=2019-12-01T00:30:00Z&end_date=2019-12-07T10:29:59Z";
  const { page } = await open(t, events, { fragment });
  await button(page, "Dec 1, 2019, 00:30 – 01:59 · 1 event").click();
  await showsActions(page, ["e1"]);
  await page.goBack();
  await button(page, "Dec 7, 2019, 10:00 – 10:29 · 1 event").click();
  await showsActions(page, ["e2"]);
});

test("a long log has bars of calendar months and weeks, in the reader's zone", async (t) => {
  const times = ["2015-01-31T14:00Z", "2015-01-31T16:00Z", "2019-06-05T00:00Z", "2019-12-25T00:00Z"];
  const events = times.map((timestamp, n) => ({ action: `e${n}`, timestamp }));
  const { page } = await open(t, events, { timezoneId: "Asia/Tokyo" });
  await page.getByText("Each bar is 1 month").waitFor();
  assert.equal((await labelledBars(page))[0][0], "Jan 2015");
  await button(page, "Feb 1 – 28, 2015 · 1 event").click();
  await showsActions(page, ["e1"]);
  await page.goto(new URL("#where=e2+OR+e3", page.url()).href);
  await page.getByText("Each bar is 1 week").waitFor();
  await button(page, "Jun 3 – 9, 2019 · 1 event").waitFor();
});

for (const fragment of ["&range=1h", "&where=timestamp:>now-1h"]) {
  test(`the rows, the counts and the export move with the clock: ${fragment}`, async (t) => {
    const events = [ago(50 * MINUTE, "older"), ago(MINUTE, "newer")];
    const { page } = await open(t, events, { fragment, clock: new Date() });
    await showsTotal(page, "2 events");
    await showsTop(page, "Top actions", ["newer 1", "older 1"]);
    await shim("clock", { by: 20 * MINUTE });
    await page.clock.fastForward(20 * MINUTE);
    await showsActions(page, ["newer"]);
    await showsTotal(page, "1 event");
    await showsTop(page, "Top actions", ["newer 1"]);
    await settles(async () => (await exported(page, "NDJSON")).match(/older|newer/g), ["newer"]);
  });
}
