// What the console tells of a project: its limits, its warnings, its keys, and how its sinks and alerts are doing.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered } from "../../client/test/collector.mjs";
import { startReceiver } from "../../client/test/receiver.mjs";
import { assertUsable, button, PHONE, settles } from "./browser.mjs";
import {
  addWarnings,
  alertWith,
  field,
  goTo,
  inDialog,
  item,
  openViewer,
  startConsole,
  submit,
} from "./console.mjs";

const { openSection, visit, signIn, admin, shim } = await startConsole();

test("a quota that is used up leads every section, in place of the green tick", async (t) => {
  const { page, audit } = await openSection(t, "overview", { quota: { events_per_month: 2 } }, PHONE);
  await audit.events.createBatch(numbered(2));
  const headings = page.getByRole("heading", { level: 2 });
  await settles(() => headings.first().innerText(), "New events are being refused");
  assert.equal(await page.getByText("have arrived").count(), 0);
  await assertUsable(page, "the refusal");
  await page.getByRole("link", { name: "Raise the quota" }).click();
  await field(page, "Events a month").waitFor();
  assert.equal(await headings.first().innerText(), "New events are being refused");
  await submit(page, { "Events a month": "3" }, "Save settings");
  await page.getByText("being refused").waitFor({ state: "detached" });
});

test("full storage leads the page too", async (t) => {
  await shim("reset", { vars: { STORAGE_LIMIT_BYTES: "1000" } });
  const { page } = await openSection(t, "overview");
  await alertWith(page, /being refused.*storage is full/s).waitFor();
});

test("an alert's form counts the recent events that have its field, as the page's example does", async (t) => {
  const { page, audit } = await openSection(t, "overview", { audit_reads: true });
  await button(page, "Paste an event").click();
  await button(page, "Send the event").click();
  await page.getByText("Stored 1 event.").waitFor();
  await audit.events.createBatch([{ action: "other", org: { id: 1 } }, { action: "other" }]);
  await goTo(page, "Alerts");
  await button(page, "New alert").click();
  const by = field(page, "For each (optional)");
  await by.fill(await by.getAttribute("placeholder"));
  await page
    .getByText(/1 of 3 recent events has actor_id\. Events without it are counted together/)
    .waitFor();
  await field(page, "Events to watch").fill("action:user.login");
  await page.getByText("1 of 1 recent event has actor_id.", { exact: true }).waitFor();
  await by.fill("org.id");
  await page.getByText("0 of 1 recent event have org.id.").waitFor();
  await assertUsable(page, "the count");
  await field(page, "Events to watch").fill("action:none");
  await page.getByText("No event matches yet").waitFor();
});

test("an alert names the value that fired it, or says that there was none", async (t) => {
  const { url } = await startReceiver(t);
  const { page, audit, id } = await openSection(t, "alerts");
  await admin.alerts.create(id, {
    name: "A",
    where: "",
    by: "actor_id",
    threshold: 1,
    window_seconds: 60,
    url,
  });
  await audit.events.create({ actor_id: "<b>ada</b>" });
  await page.getByText(/Fired once.*for actor_id <b>ada<\/b>/).waitFor();
  await audit.events.create({ n: 1 });
  await page.getByText(/Fired 2 times.*for events that had no actor_id/).waitFor();
});

test("a paused sink counts the events that wait, and not the log's other entries", async (t) => {
  const { url } = await startReceiver(t);
  const { page, audit, id } = await openSection(t, "sinks");
  const selection = { where: "n:>0 OR n:-1", query: "kept", filter: ["at:a:b"] };
  const sink = await admin.sinks.create(id, { name: "Archive", type: "webhook", url, ...selection });
  await audit.events.create({ n: 9, note: "kept", at: "a:b" });
  await page.getByText("1 event delivered").waitFor();
  await admin.sinks.pause(id, sink.id);
  await audit.events.createBatch([
    ...numbered(4, { note: "kept", at: "a:b" }),
    ...numbered(4, { note: "kept" }),
    ...numbered(4, { at: "a:b" }),
  ]);
  await page.getByText("3 events are waiting. Resume the sink to send them.").waitFor();
  await button(page, "Resume Archive").click();
  await page.getByText(/4 events delivered.*Up to date/).waitFor();
});

test("a failing sink says what waits, and can be retried at once", async (t) => {
  const { url } = await startReceiver(t, 403);
  const { page, audit, id } = await openSection(t, "sinks");
  await admin.sinks.create(id, { name: "SIEM", type: "webhook", url });
  await audit.events.createBatch(numbered(2));
  await page.getByText("2 events are waiting. They are sent once the receiver accepts them.").waitFor();
  const [answer] = await Promise.all([page.waitForResponse(/resume$/), button(page, "Retry SIEM").click()]);
  assert.equal(answer.status(), 200);
});

test("the console's own keys are folded away, and a lasting key of the same name is not", async (t) => {
  const { page, id } = await openSection(t, "overview");
  await admin.keys.create(id, { name: "Console (read)", scopes: ["read"] });
  for (let n = 0; n < 2; n++) await (await openViewer(page, "Open the viewer")).close();
  await goTo(page, "Keys");
  await button(page, "Show 2 keys that the console made").waitFor();
  assert.equal(await item(page, "Console (read)").count(), 1);
  await button(page, "Show 2 keys that the console made").click();
  await settles(() => button(page, "Revoke Console (read)").count(), 3);
});

test("every form shows the warnings of its answer", async (t) => {
  const { url } = await startReceiver(t);
  const page = await visit(t, "/console");
  await signIn(page);
  const shows = async (method, path, act) => {
    const warnings = [`<i>First</i> of ${method} ${path}.`, `Second of ${method} ${path}.`];
    await addWarnings(page, method, path, warnings);
    await act();
    for (const warning of warnings) await alertWith(page, warning).waitFor();
    await page.unrouteAll({ behavior: "wait" });
  };
  await shows("POST", /projects$/, () => inDialog(page, "New project", { Name: "P" }, "Create project"));
  for (const [section, kind] of [
    ["Alerts", "alert"],
    ["Sinks", "sink"],
  ]) {
    await goTo(page, section);
    const create = () => inDialog(page, `New ${kind}`, { Name: "N", "Send to": url }, `Create ${kind}`);
    await shows("POST", new RegExp(kind), create);
    await assertUsable(page, section);
  }
  await goTo(page, "Schemas");
  await shows("PUT", /schemas/, () => inDialog(page, "New schema", { Action: "a" }, "Create schema"));
  await shows("PUT", /schemas.a/, () => inDialog(page, "Edit a", {}, "Save schema"));
  await goTo(page, "Settings");
  await shows("PATCH", /v1/, () => submit(page, { Name: "Q" }, "Save settings"));
  await goTo(page, "Redaction and fields");
  await shows("PATCH", /projects/, () => submit(page, { Redact: "pin" }, "Save rules"));
});

test("a standing warning about the settings is shown in every section, until it is mended", async (t) => {
  const { page, audit } = await openSection(t, "overview", { fields: { tenant: ["tenant"] } });
  await audit.events.create({ action: "login", organization_id: "acme" });
  const warning = alertWith(page, "organization_id");
  assert.match(await warning.innerText(), /field tenant do not list .* under “Redaction and fields”\.$/);
  await goTo(page, "Keys");
  await page.getByRole("heading", { name: "Keys" }).waitFor();
  await warning.waitFor();
  await goTo(page, "Redaction and fields");
  await button(page, "Add a path").click();
  await submit(page, { "Field 2": "tenant", "Path 2": "organization_id" }, "Save rules");
  await page.getByText(/^Saved\./).waitFor();
  await settles(() => warning.count(), 0);
});

test("the suggested rules hide secrets, and keep a token's id and name", async (t) => {
  const { page } = await openSection(t, "rules", { redact: ["pin", "cookie"] });
  await button(page, "Add the usual rules").click();
  assert.ok(!(await page.locator("main").innerText()).includes("*token*"));
  const secrets = [
    "db_password",
    "client_secret",
    "access_token",
    "Authorization",
    "cookie",
    "x_api_key",
    "pin",
  ];
  const event = {
    token_id: "t1",
    token_name: "CI",
    ...Object.fromEntries(secrets.map((name) => [name, "S3"])),
  };
  await submit(page, { Event: JSON.stringify(event) }, "Try the rules");
  const stored = await page.getByRole("region", { name: "What would be stored" }).locator("pre").innerText();
  assert.match(stored, /"token_id": "t1",\s+"token_name": "CI"/);
  assert.doesNotMatch(stored, /S3/);
});
