// The console's projects: the first event, usage, keys, settings, and trying rules.

import assert from "node:assert/strict";
import { test } from "node:test";
import { numbered } from "../../client/test/collector.mjs";
import { button, settles } from "./browser.mjs";
import { field, fileOf, goTo, inDialog, item, secretIn, startConsole, submit } from "./console.mjs";

const { visit, signIn, openSection, admin, connect } = await startConsole();

test("a new project's example sends the first event, and the page lights up", async (t) => {
  const page = await visit(t, "/console");
  await signIn(page);
  await inDialog(page, "New project", { Name: "<b>Shop</b>" }, "Create project");
  await page.getByRole("heading", { name: "<b>Shop</b>" }).waitFor();
  await page.getByText("Waiting for the first event").waitFor();
  const key = await secretIn(page, "The project's first key");
  const example = page.locator(".card pre");
  assert.ok((await example.innerText()).includes(`-u "${key}:"`));

  await button(page, "JavaScript").click();
  await example.getByText("await fetch").waitFor();
  await import(`data:text/javascript,${encodeURIComponent(await example.innerText())}`);
  await page.getByText("Your first event has arrived").waitFor();
});

test("a new project leaves its jurisdiction to the collector, unless one is chosen", async (t) => {
  for (const [fields, jurisdiction] of [
    [{}, undefined],
    [{ "Store events in": "Anywhere" }, "none"],
  ]) {
    const page = await visit(t, "/console");
    await signIn(page);
    const creation = page.waitForRequest((request) => request.method() === "POST");
    await inDialog(page, "New project", { Name: "Shop", ...fields }, "Create project");
    assert.equal((await creation).postDataJSON().jurisdiction, jurisdiction);
    await page.getByRole("heading", { name: "Shop" }).waitFor();
  }
});

test("a long list of projects can be searched", async (t) => {
  for (let n = 0; n < 9; n++) await admin.projects.create({ name: `Region ${n}` });
  const page = await visit(t, "/console");
  await signIn(page);
  await field(page, "Find a project").fill("region 7");
  await settles(() => page.getByRole("listitem").locator("strong").allTextContents(), ["Region 7"]);
});

test("usage is shown against the quota, and an event beyond it is refused with the reason", async (t) => {
  const { page, audit } = await openSection(t, "overview", { quota: { events_per_month: 10 } });
  await audit.events.createBatch(numbered(9));
  await page.getByText("Nearly full").waitFor();
  await page.getByText("9 of 10", { exact: true }).waitFor();
  await button(page, "Paste an event").click();
  await button(page, "Send the event").click();
  await page.getByText("Limit reached").waitFor();
  await submit(page, { Event: '{"n": 11}' }, "Send the event");
  await page.locator("form").getByRole("alert").getByText(/quota/).waitFor();
});

test("a pasted event keeps its digits, even after the console's own key is revoked", async (t) => {
  const { page, audit, id } = await openSection(t, "overview");
  await button(page, "Paste an event").click();
  await submit(page, { Event: "{oops" }, "Send the event");
  await page.getByRole("alert").getByText("Not valid JSON at line 1").waitFor();
  await submit(page, { Event: '{"n": 1}' }, "Send the event");
  await page.getByText("Stored 1 event.").waitFor();
  await admin.keys.revoke(
    id,
    (await admin.keys.list(id)).data.find((key) => key.name === "Console (write)").id,
  );
  await submit(page, { Event: '{"id": 999999000167639035, "price": 1.10}' }, "Send the event");
  await page.getByText("2 events have arrived").waitFor();
  assert.equal((await audit.events.list()).data[0].payload_text, '{"id":999999000167639035,"price":1.10}');
});

test("an upload counts repeats, and a file that cannot be read stores nothing and says why", async (t) => {
  const { page, audit } = await openSection(t, "overview");
  await button(page, "Upload a file").click();
  const upload = async (name, text, outcome) => {
    await field(page, "File").setInputFiles(fileOf(name, text));
    await submit(page, { "Its events come from": "AWS CloudTrail" }, "Upload");
    await page.getByText(outcome).waitFor();
  };
  await upload("a.csv", "a,b\n1,2", "run edge-audit import");
  await upload("broken.ndjson", '{"eventID":"z"}\n{oops', /line 2/);
  await upload("a.ndjson", '{"eventID":"a"}', "Stored 1 event.");
  await upload("b.ndjson", '{"eventID":"a"}\n{"eventID":"b"}', "Stored 1 event. 1 was in the log already.");
  assert.equal((await audit.events.list()).data.length, 2);
});

test("a key has the scopes that were ticked, is shown once, and ends when it is revoked", async (t) => {
  const { page } = await openSection(t, "keys");
  await inDialog(page, "New key", { Name: "Billing", Expires: "In 30 days" }, "Create key");
  const secret = await secretIn(page, "Your new key");
  const { events } = connect(secret);
  await events.create({ n: 0 });
  await assert.rejects(events.list(), { status: 403 });

  await goTo(page, "Overview");
  await goTo(page, "Keys");
  await item(page, "Billing").getByText("Expires").waitFor();
  assert.ok(!(await page.content()).includes(secret));
  await inDialog(page, "Revoke Billing", {}, "Cancel");
  await events.create({ n: 1 });
  await inDialog(page, "Revoke Billing", {}, "Revoke");
  await button(page, "Show 1 key that has ended").click();
  await item(page, "Billing").getByText("revoked").waitFor();
  await assert.rejects(events.create({ n: 2 }), { status: 401 });
});

test("saving settings changes those that were edited, and keeps what someone else has set", async (t) => {
  const { page, id } = await openSection(t, "settings");
  const before = await admin.projects.update(id, { rate_limit: { burst: 77 } });
  await submit(
    page,
    { Name: "Renamed", "Events a month": "", "Erasing events": "As the deployment says" },
    "Save settings",
  );
  await page.getByText("“Requests in a burst” is now 77").waitFor();
  await button(page, "Save settings").click();
  await page.getByText(/^Saved\./).waitFor();
  await page.getByRole("heading", { name: "Renamed" }).waitFor();
  const after = await admin.projects.get(id);
  assert.deepEqual(after, {
    ...before,
    etag: after.etag,
    name: "Renamed",
    quota: { events_per_month: null },
    allow_delete: null,
  });
});

test("a setting that is refused is explained beside its field", async (t) => {
  const { page } = await openSection(t, "settings");
  await submit(page, { "Allowed origins": "example.com/app" }, "Save settings");
  await page.getByRole("alert").getByText("origins with no path").waitFor();
  assert.equal(await page.locator(":focus[aria-invalid=true]").getAttribute("name"), "allowed_origins");
});

test("shortening retention asks first", async (t) => {
  const { page, id } = await openSection(t, "settings");
  const retention = async () => (await admin.projects.get(id)).retention_days;
  await submit(page, { "Days to keep events": "30" }, "Save settings");
  await button(page, "Cancel").click();
  assert.equal(await retention(), null);
  await inDialog(page, "Save settings", {}, "Save and drop older events");
  await settles(retention, 30);
});

test("a project is deleted only when its name is typed", async (t) => {
  const { page, id } = await openSection(t, "settings", { name: "Doomed" });
  await inDialog(page, "Delete project", { "Type the project's name": "Other" }, "Delete for good");
  await page.getByRole("alert").getByText("not the project's name").waitFor();
  await submit(page, { "Type the project's name": "Doomed" }, "Delete for good");
  await page.getByRole("heading", { name: "Projects" }).waitFor();
  await page.goto(`${page.url()}projects/${id}`);
  await page.getByText("There is no such project").waitFor();
});

test("a rule and a path are tried on a pasted event, and take effect only when saved", async (t) => {
  const { page, id, audit } = await openSection(t, "rules", { fields: { preset: "okta", id: [] } });
  const event = '{"who": {"login": "ada"}, "pin": "1234", "price": 1.10}';
  await button(page, "Add a path").click();
  await submit(
    page,
    { Redact: "pin\npasword", "Field 2": "actor_id", "Path 2": "who.login", Event: event },
    "Try the rules",
  );
  const result = page.getByRole("region", { name: "What would be stored" });
  assert.match(await result.innerText(), /pasword.*"pin": "\[FILTERED\]",\s+"price": 1\.10.*actor_id\s+ada/s);
  assert.deepEqual((await admin.projects.get(id)).redact, []);
  assert.deepEqual((await audit.events.list()).data, []);

  await field(page, "Redact").fill("^pin");
  await result.waitFor({ state: "detached" });
  await button(page, "Save rules").click();
  await page.getByRole("alert").getByText("^pin").waitFor();
  await submit(page, { Redact: "pin" }, "Save rules");
  await page.getByText(/^Saved\./).waitFor();
  const { redact, fields } = await admin.projects.get(id);
  assert.deepEqual([redact, fields], [["pin"], { preset: "okta", id: [], actor_id: ["who.login"] }]);
});

test("a minimum retention is raised only after a warning, and is never lowered", async (t) => {
  const { page, id } = await openSection(t, "settings");
  await page.getByRole("checkbox", { name: "Audit reads" }).check();
  await submit(page, { "Minimum retention, in days": "30" }, "Save settings");
  await page.getByRole("dialog").getByText("can never be lowered").waitFor();
  assert.equal((await admin.projects.get(id)).minimum_retention_days, undefined);
  await button(page, "Save for good").click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  const { minimum_retention_days, audit_reads } = await admin.projects.get(id);
  assert.deepEqual([minimum_retention_days, audit_reads], [30, true]);

  for (const days of ["7", ""]) {
    await submit(page, { "Minimum retention, in days": days }, "Save settings");
    await page
      .getByRole("alert")
      .getByText(/lowered/)
      .waitFor();
  }
});
