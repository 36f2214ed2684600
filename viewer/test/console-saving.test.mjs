// Saving in the console: beside another person, with a draft, and with an answer that is late or lost.

import assert from "node:assert/strict";
import { test } from "node:test";
import { startReceiver } from "../../client/test/receiver.mjs";
import { assertUsable, button } from "./browser.mjs";
import {
  alertWith,
  field,
  goTo,
  holdRequests,
  inDialog,
  item,
  loseAnswers,
  startConsole,
  submit,
} from "./console.mjs";

const { openSection, admin } = await startConsole();

const PROJECT = /^\/v1\/projects\/[^/]+$/;
const saved = (page) => page.getByText(/^Saved\./);

function watchPatches(page) {
  const patches = [];
  page.on("request", (request) => request.method() === "PATCH" && patches.push(request));
  return patches;
}

test("each form sends If-Match, and only what was changed", async (t) => {
  const fields = { tenant: ["org"], action: ["type"], preset: "okta" };
  const { page, id } = await openSection(t, "rules", { fields });
  const patches = watchPatches(page);
  const expectPatch = async (typed, action, body) => {
    const { etag } = await admin.projects.get(id);
    await submit(page, typed, action);
    await saved(page).waitFor();
    assert.deepEqual(patches.at(-1).postDataJSON(), body);
    assert.ok(etag);
    assert.equal(patches.at(-1).headers()["if-match"], etag);
  };
  await expectPatch({ Redact: "pin" }, "Save rules", { redact: ["pin"] });
  await expectPatch({ "Path 1": "kind" }, "Save rules", { fields: { ...fields, action: ["kind"] } });
  await goTo(page, "Settings");
  await expectPatch({ "Requests in a burst": "77" }, "Save settings", { rate_limit: { burst: 77 } });
});

test("a rule and a path that someone else added survive a stale page, and so does what was typed", async (t) => {
  const { page, id } = await openSection(t, "rules", { redact: ["pin", "old"] });
  await button(page, "Add a path").click();
  await admin.projects.update(id, { redact: ["pin", "old", "ssn"], fields: { tenant: ["org"] } });
  await submit(page, { Redact: "pin\ncvv", "Path 1": "type" }, "Save rules");
  await alertWith(page, /Nothing was saved.*someone else.*ssn/s).waitFor();
  await assertUsable(page, "a conflict");
  assert.deepEqual((await admin.projects.get(id)).redact, ["pin", "old", "ssn"]);
  assert.equal(await field(page, "Redact").inputValue(), "pin\ncvv\nssn");

  await button(page, "Save rules").click();
  await saved(page).waitFor();
  const { redact, fields } = await admin.projects.get(id);
  assert.deepEqual([redact, fields], [["pin", "cvv", "ssn"], { action: ["type"], tenant: ["org"] }]);
});

test("a stale page cannot shorten retention without asking", async (t) => {
  const { page, id } = await openSection(t, "settings", { retention_days: 30 });
  await field(page, "Days to keep events").fill("90");
  await admin.projects.update(id, { retention_days: 365, external_id: "theirs" });
  await button(page, "Save settings").click();
  await alertWith(page, /“Days to keep events” is now 365/).waitFor();
  assert.equal(await field(page, "Days to keep events").inputValue(), "90");
  assert.equal(await field(page, "External id").inputValue(), "theirs");
  assert.equal((await admin.projects.get(id)).retention_days, 365);

  await inDialog(page, "Save settings", {}, "Save and drop older events");
  await saved(page).waitFor();
  const { retention_days, external_id } = await admin.projects.get(id);
  assert.deepEqual([retention_days, external_id], [90, "theirs"]);
});

test("a stale page does not replace someone else's schema unasked", async (t) => {
  const { page, id } = await openSection(t, "schemas");
  await page.getByText("No schemas yet").waitFor();
  await admin.schemas.put(id, "login", { required: ["a"] });
  await inDialog(page, "New schema", { Action: "login" }, "Create schema");
  await alertWith(page, "has a schema already").waitFor();
  await button(page, "Cancel").click();

  await button(page, "Edit login").click();
  await field(page, "JSON Schema").fill('{"required": ["mine"]}');
  await admin.schemas.put(id, "login", { required: ["theirs"] });
  await button(page, "Save schema").click();
  await alertWith(page, "someone else has saved version 2").waitFor();
  assert.deepEqual((await admin.schemas.get(id, "login")).schema, { required: ["theirs"] });
  await button(page, "Save schema").click();
  await item(page, "login").getByText("version 3").waitFor();
});

test("a save whose answer was lost is not blamed on someone else", async (t) => {
  const { page } = await openSection(t, "rules");
  await loseAnswers(page, "PATCH", PROJECT);
  await submit(page, { Redact: "pin" }, "Save rules");
  await alertWith(page, "may have been done").waitFor();
  await page.unrouteAll();
  await button(page, "Save rules").click();
  await saved(page).waitFor();
});

test("a section shows the settings as they are when it is opened", async (t) => {
  const { page, id } = await openSection(t, "keys");
  await admin.projects.update(id, { redact: ["ssn"] });
  await goTo(page, "Redaction and fields");
  assert.equal(await field(page, "Redact").inputValue(), "ssn");
});

test('"Saved." is shown only while the form holds what was saved', async (t) => {
  const { page } = await openSection(t, "rules", { fields: { action: ["type"] } });
  const isUnsaved = async () => {
    await page.getByText("Not saved yet").waitFor();
    assert.equal(await saved(page).count(), 0);
  };
  for (const change of ["Remove path 1", "Add a path"]) {
    await submit(page, { Redact: change.split(" ")[0] }, "Save rules");
    await saved(page).waitFor();
    await button(page, change).click();
    await isUnsaved();
  }
  const release = await holdRequests(page, "PATCH", PROJECT);
  await submit(page, { "Path 1": "kind" }, "Save rules");
  await field(page, "Redact").fill("typed_meanwhile");
  release();
  await isUnsaved();
});

test("a confirmed change of retention says that it was saved, or why not beside its field", async (t) => {
  const { page } = await openSection(t, "settings");
  await field(page, "Days to keep events").fill("30");
  await inDialog(page, "Save settings", {}, "Cancel");
  await page.getByText("Nothing was saved.").waitFor();
  await field(page, "Allowed origins").fill("example.com/app");
  await inDialog(page, "Save settings", {}, "Save and drop older events");
  await page.locator("[name=allowed_origins][aria-invalid=true]:focus").waitFor();
  await field(page, "Allowed origins").fill("*");
  await inDialog(page, "Save settings", {}, "Save and drop older events");
  await saved(page).waitFor();
});

test("no way of leaving drops a draft without asking", async (t) => {
  const { page } = await openSection(t, "keys");
  /** Leaves, and answers the question. */
  const leave = (how, answer) =>
    Promise.all([page.waitForEvent("dialog").then((dialog) => dialog[answer]()), how()]);
  const keeps = async (label, how) => {
    await field(page, label).fill("draft");
    const address = page.url();
    await leave(how, "dismiss");
    await page.waitForURL(address);
    assert.equal(await field(page, label).inputValue(), "draft");
  };

  await goTo(page, "Redaction and fields");
  await keeps("Redact", () => page.evaluate(() => history.back()));
  await keeps("Redact", () => goTo(page, "Keys"));
  await keeps("Redact", () => button(page, "Sign out").click());
  await keeps("Redact", () => page.evaluate(() => void setTimeout(() => location.reload())));
  await leave(() => goTo(page, "Settings"), "accept");
  await keeps("External id", () => page.getByRole("link", { name: "All projects" }).click());
  await leave(() => goTo(page, "Overview"), "accept");
  await button(page, "Paste an event").click();
  await keeps("Event", () => button(page, "curl").click());
  await leave(() => goTo(page, "Schemas"), "accept");
  await button(page, "New schema").click();
  await keeps("JSON Schema", () => page.keyboard.press("Escape"));
});

test("a request in flight cannot be cancelled, and the dialog says so", async (t) => {
  const { page, id } = await openSection(t, "keys", { name: "Doomed" });
  await admin.keys.create(id, { name: "Old" });
  const cannotCancel = async (opener, fields, action) => {
    const release = await holdRequests(page, "DELETE", /./);
    await inDialog(page, opener, fields, action);
    const dialog = page.getByRole("dialog");
    await dialog.getByText("can no longer be cancelled").waitFor();
    assert.ok(await button(dialog, "Cancel").isDisabled());
    for (let presses = 0; presses < 3; presses++) await page.keyboard.press("Escape");
    await dialog.getByText("can no longer be cancelled").waitFor();
    release();
    await dialog.waitFor({ state: "detached" });
  };
  await goTo(page, "Settings");
  await field(page, "External id").waitFor();
  await goTo(page, "Keys");
  await cannotCancel("Revoke Old", {}, "Revoke");
  await goTo(page, "Settings");
  await field(page, "External id").fill("a draft that goes with the project");
  await cannotCancel("Delete project", { "Type the project's name": "Doomed" }, "Delete for good");
  await page.getByText("No projects yet").waitFor();
});

test("deleting what is gone already is no error", async (t) => {
  const { page, id } = await openSection(t, "keys", { name: "Doomed" });
  await admin.schemas.put(id, "login", {});
  await goTo(page, "Schemas");
  await item(page, "login").waitFor();
  await admin.schemas.delete(id, "login");
  await inDialog(page, "Delete login", {}, "Delete");
  await page.getByText("No schemas yet").waitFor();
  await goTo(page, "Settings");
  await button(page, "Delete project").click();
  await admin.projects.delete(id, { confirm: "Doomed" });
  await submit(page, { "Type the project's name": "Doomed" }, "Delete for good");
  await page.getByText("No projects yet").waitFor();
});

test("a refusal is told in the form's words", async (t) => {
  const { url } = await startReceiver(t);
  const { page, audit } = await openSection(t, "settings", { minimum_retention_days: 30 });
  await admin.projects.create({ name: "Other", external_id: "taken" });
  await audit.events.create({ n: 1 });
  page.on("dialog", (dialog) => dialog.accept());
  const says = async (pattern) => {
    const alert = alertWith(page, pattern);
    await alert.waitFor();
    assert.doesNotMatch(await alert.innerText(), /[a-z]_[a-z]|\bnull\b|\burl\b|of where|\bbody\b/);
  };

  await field(page, "Days to keep events").fill("7");
  await inDialog(page, "Save settings", {}, "Save and drop older events");
  await says(/“Days to keep events” must be at least “Minimum retention, in days”, which is 30, or empty/);
  await submit(page, { "Days to keep events": "", "External id": "taken" }, "Save settings");
  await says(/Another project has this “External id”/);
  await inDialog(page, "Delete project", { "Type the project's name": "test" }, "Delete for good");
  await says(/inside its “Minimum retention, in days”/);
  await button(page, "Cancel").click();

  await goTo(page, "Redaction and fields");
  await submit(page, { Redact: "pin,cvv" }, "Save rules");
  await says(/a line of its own/);
  await submit(page, { Redact: "^retention_days" }, "Save rules");
  await alertWith(page, '"^retention_days"').waitFor();
  await button(page, "Add a path").click();
  await submit(page, { Redact: "", "Path 1": "x".repeat(300) }, "Save rules");
  await says(/^The field action must list/);

  await goTo(page, "Alerts");
  await inDialog(page, "New alert", { Name: "A", "Send to": url.replace("http", "ftp") }, "Create alert");
  await says(/“Send to” must start with https/);
  await submit(page, { "Send to": url, "Events to watch": "a )" }, "Create alert");
  await says(/At position 3: expected/);
  await submit(page, { "Events to watch": "", "For each (optional)": "timestamp" }, "Create alert");
  await says(/“For each” cannot be the time/);
  await button(page, "Cancel").click();

  await goTo(page, "Sinks");
  await inDialog(page, "New sink", { Type: "Splunk", "Send to": url, "HEC token": "a b" }, "Create sink");
  await says(/“HEC token” must be/);
  await button(page, "Cancel").click();

  await goTo(page, "Overview");
  await button(page, "Paste an event").click();
  await submit(page, { Event: '{"events": [{"n": 1}], "next": 2}' }, "Send the event");
  await says(/could be one event/);
});
