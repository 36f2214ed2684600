// The example's page in Chromium. It is one story, told in steps that run in order.

import assert from "node:assert/strict";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { eventually } from "../harness/programs.mjs";
import { prepareApp } from "./app.mjs";

/** More than a page of the feed. */
const MANY = 60;

test("the example's page", { timeout: 600_000 }, async (t) => {
  const app = await prepareApp(t);
  await app.start("--var=VIEWER_TOKEN_SECONDS:3");
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
  t.after(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  const pageErrors = [];
  page.on("pageerror", (error) => pageErrors.push(error));

  /** What the list must show, newest first. */
  const expected = [];
  const status = (name) => page.locator(`output.${name}`).waitFor();

  async function post(user, path, body) {
    const answer = await fetch(app.url + path, { method: "POST", headers: { Cookie: `user=${user}` }, body });
    assert.equal(answer.status, 200, await answer.text());
  }

  async function writeNotes(when, count) {
    for (let n = 1; n <= count; n++) {
      await post("grace", "/api/notes", `${when} ${n}`);
      expected.unshift(`Grace wrote “${when} ${n}”`);
    }
  }

  /** It judges the first list that has both ends, so a gap that a later read would fill still fails. */
  async function assertShown(rows = expected) {
    const list = await eventually(`the list runs from ${rows[0]} to ${rows.at(-1)}`, async () => {
      const list = await page.locator(".activity li p").allTextContents();
      return list[0] === rows[0] && list.at(-1) === rows.at(-1) && list;
    });
    assert.deepEqual(list, rows);
  }

  /** Has the page's next request to `path` answered, but lets the page see the answer only after `work`. */
  function beforeAnswerTo(path, work) {
    return new Promise((resolve, reject) => {
      let isTaken = false;
      const handle = async (route) => {
        const response = isTaken ? undefined : await route.fetch().catch(() => undefined);
        if (!response?.ok() || isTaken) return route.fallback();
        isTaken = true;
        await work().then(resolve, reject);
        await route.fulfill({ response });
      };
      page.route(({ pathname }) => pathname === path, handle);
    });
  }

  await t.test("shows what its user does, as text", async () => {
    await page.goto(app.url);
    await page.getByRole("button", { name: "Ada" }).click();
    await page.getByLabel("New note").fill("<b>Tea</b> for Zoë");
    await page.getByRole("button", { name: "Add" }).click();
    await page.getByRole("button", { name: "Delete" }).click();
    expected.push("Ada deleted “<b>Tea</b> for Zoë”", "Ada wrote “<b>Tea</b> for Zoë”", "Ada signed in");
    await assertShown();
  });

  await t.test(
    "shows a colleague's events as they happen, and none of staff or of another customer",
    async () => {
      await status("live");
      await post("sam", "/session/sam");
      await post("hank", "/api/notes", "Plans of globex");
      await writeNotes("Live", 2);
      await assertShown();
    },
  );

  await t.test("misses nothing that is written while its token is renewed", async () => {
    await beforeAnswerTo("/api/viewer-token", () => writeNotes("Renewal", 3));
    await status("live");
    await writeNotes("After the renewal", 1);
    await assertShown();
  });

  await t.test("misses nothing that is written around a restart of the collector", async () => {
    await writeNotes("Before the restart", 2);
    await app.kill();
    await status("reconnecting");
    // These are too late for the list that the page reads, and too early for its new connection.
    const written = beforeAnswerTo("/v1/events", () => writeNotes("Restart", MANY));
    await app.start();
    await written;
    await status("live");
    await writeNotes("After the restart", 1);
    await assertShown();
  });

  await t.test("starts with one page, and shows older events on request", async () => {
    await page.reload();
    await assertShown(expected.slice(0, 50));
    await page.getByRole("button", { name: "Show older" }).click();
    await assertShown();
    assert.deepEqual(pageErrors, []);
  });
});
