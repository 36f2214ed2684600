// The keyboard, touch and small screens.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered } from "../../client/test/collector.mjs";
import {
  assertUsable,
  button,
  openRow,
  PHONE,
  panel,
  rows,
  search,
  searchBox,
  settles,
  showsActions,
  startViewer,
} from "./browser.mjs";
import { STORY } from "./story.mjs";

const { open } = await startViewer();

test("an open event scrolls by key, however it was reached", async (t) => {
  const { page } = await open(t, numbered(3, { list: numbered(60) }));
  const scrollTop = () => page.locator(".panel-body").evaluate((body) => body.scrollTop);
  const ways = [
    () => openRow(page),
    () => page.keyboard.press("j"),
    () => openRow(page, 2),
    () => button(page, "Newer event").click(),
  ];
  for (const [index, reach] of ways.entries()) {
    await reach();
    await settles(scrollTop, 0);
    await panel(page).getByText("Recorded").waitFor();
    await page.keyboard.press("End");
    const left = (body) => body.scrollHeight - body.clientHeight - body.scrollTop < 1;
    await settles(async () => [index, await page.locator(".panel-body").evaluate(left)], [index, true]);
  }
});

test("Esc in the search box keeps the search, and closes the open event", async (t) => {
  const { page } = await open(t, STORY);
  await search(page, "zoe");
  await showsActions(page, ["account.deleted", "account.created"]);
  await openRow(page);
  await searchBox(page).press("Escape");
  await panel(page).waitFor({ state: "detached" });
  assert.equal(await searchBox(page).inputValue(), "zoe");
  await showsActions(page, ["account.deleted", "account.created"]);
});

test("a finger drags across bars", async (t) => {
  const { page } = await open(t, STORY, PHONE);
  const bars = page.getByRole("button", { name: /· 1 event$/ });
  const touchAt = async (index) => {
    const { x, y, width, height } = await bars.nth(index).boundingBox();
    return [{ x: x + width / 2, y: y + height / 2 }];
  };
  const [from, to] = [await touchAt(0), await touchAt(1)];
  const screen = await page.context().newCDPSession(page);
  for (const [type, touchPoints] of [
    ["touchStart", from],
    ["touchMove", to],
    ["touchEnd", []],
  ]) {
    await screen.send("Input.dispatchTouchEvent", { type, touchPoints });
  }
  await showsActions(page, ["login.failed", "account.created"]);
});

test("on a touch screen, controls are as large as a finger", async (t) => {
  const { page } = await open(t, STORY, { ...PHONE, fragment: "&tenant=acme" });
  // Bars are dragged across, a row's values take no taps, and a payload's are words in a text.
  const controls = page.locator(":is(button, select, input):not(.bar, tr .value, .json .value):visible");
  const small = () =>
    controls.evaluateAll((all) =>
      all
        .filter((one) => Math.min(one.offsetWidth, one.offsetHeight) < 44)
        .map((one) => one.outerHTML.slice(0, 90)),
    );
  await page.getByRole("list", { name: "Legend" }).waitFor();
  for (const menu of ["Search help", "Dates: All time", "Export", "Top values"]) {
    await button(page, menu).click();
    if (menu === "Top values") await page.locator(".top-value").first().waitFor();
    assert.deepEqual(await small(), [], menu);
    await button(page, menu).click();
  }
  await openRow(page);
  await panel(page).getByText("Verified in your browser").click();
  assert.deepEqual(await small(), []);
});

for (const [device, options] of Object.entries({
  laptop: { viewport: { width: 1280, height: 800 } },
  phone: PHONE,
})) {
  test(`the table of changes breaks no word that fits on a line: ${device}`, async (t) => {
    const changes = [
      { role: ["member", "administrator"] },
      { notification_preferences: ["ada.lovelace@example.com", "grace.hopper@example.com"] },
      { key: ["x".repeat(300), "y"] },
    ];
    const { page } = await open(
      t,
      changes.map((one) => ({ changes: one })),
      options,
    );
    for (const index of [0, 1, 2]) {
      await openRow(page, index);
      const broken = await page.locator(".differences :is(tbody th, del, ins)").evaluateAll((all) =>
        all.flatMap(({ firstChild: text }) => {
          const range = new Range();
          range.selectNode(text);
          return range.getClientRects().length > 1 ? text.length : [];
        }),
      );
      assert.deepEqual(broken, index === 0 ? [302] : []);
      assert.ok(await page.locator(".differences").evaluate((box) => box.scrollWidth <= box.clientWidth));
      await assertUsable(page, "the changes");
      await button(page, "Close").click();
    }
  });
}

test("the rows name their tenants at every width", async (t) => {
  const { page } = await open(t, STORY);
  for (const width of [1280, 1024, 768, 375]) {
    await page.setViewportSize({ width, height: 800 });
    await settles(() => rows(page).getByText("globex").isVisible(), true);
  }
});
