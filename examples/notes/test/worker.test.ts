// The app against a real collector, with a new project for each test.
import { env } from "cloudflare:workers";
import { ADMIN_TOKEN, createProject } from "edge-audit/testing";
import { EdgeAudit } from "edge-audit-client";
import { beforeEach, expect, test, vi } from "vitest";
import type { Events } from "../events.ts";
import type { Note } from "../model.ts";
import app from "../worker/index.ts";

beforeEach(async () => {
  env.EDGE_AUDIT_KEY = (await createProject(env.AUDIT)).key;
});

const send = async (user: string, method: string, path: string, body?: string) =>
  app.request(
    path,
    { method, body, headers: { Cookie: `user=${user}`, "CF-Connecting-IP": "203.0.113.7" } },
    env,
  );

const write = async (user: string, text: string) =>
  (await send(user, "POST", "/api/notes", text)).json<Note>();

/** Reads the log as that user's page does: through the app, with a viewer token. */
async function eventsSeenBy(user: string) {
  const audit = new EdgeAudit<Events>({
    url: "https://notes.example",
    credential: await (await send(user, "POST", "/api/viewer-token")).json<string>(),
    fetch: async (url, init) => app.request(url, init, env),
  });
  return (await audit.events.list()).data.map((event) => event.payload);
}

test("writing and deleting a note are logged, with who did it and from where", async () => {
  const note = await write("ada", "Order more tea");
  await send("grace", "DELETE", `/api/notes/${note.id}`);

  const common = {
    tenant: "acme",
    ip: "203.0.113.7",
    target: { type: "note", id: note.id, name: note.text },
  };
  expect(await eventsSeenBy("ada")).toEqual([
    { action: "note.deleted", actor: { id: "grace", name: "Grace" }, ...common },
    { action: "note.created", actor: { id: "ada", name: "Ada" }, ...common },
  ]);
});

test("a customer neither sees nor deletes what is another's", async () => {
  const note = await write("ada", "Plans of acme");
  await write("hank", "Plans of globex");

  expect((await send("hank", "DELETE", `/api/notes/${note.id}`)).status).toBe(404);
  expect(await eventsSeenBy("hank")).toMatchObject([{ target: { name: "Plans of globex" } }]);
});

test("only staff see the staff's own events", async () => {
  await send("", "POST", "/session/ada");
  await send("", "POST", "/session/sam");

  expect(await eventsSeenBy("ada")).toMatchObject([{ action: "user.signed_in" }]);
  expect(await eventsSeenBy("sam")).toMatchObject([
    { action: "staff.signed_in" },
    { action: "user.signed_in" },
  ]);
});

test("a note is not saved unless its event is", async () => {
  env.EDGE_AUDIT_KEY = (await createProject(env.AUDIT, { quota: { events_per_month: 1 } })).key;
  await write("ada", "Within the quota");
  const errors = vi.spyOn(console, "error").mockImplementationOnce(() => {});

  expect((await send("ada", "POST", "/api/notes", "Past the quota")).status).toBe(500);
  expect(errors.mock.lastCall).toMatchObject([{ type: "quota_exceeded" }]);
  const notes = await (await send("ada", "GET", "/api/notes")).json<Note[]>();
  expect(notes[0]?.text).toBe("Within the quota");
});

test("an empty note is refused, and logs nothing", async () => {
  expect((await send("ada", "POST", "/api/notes", " ")).status).toBe(422);
  expect(await eventsSeenBy("ada")).toEqual([]);
});

test("nobody reads the log without signing in", async () => {
  expect((await send("", "POST", "/api/viewer-token")).status).toBe(401);
  expect((await send("", "GET", "/v1/events")).status).toBe(401);
});

test("the collector's other routes cannot be reached through the app", async () => {
  const asAdmin = { headers: { Authorization: `Bearer ${ADMIN_TOKEN}` } };
  expect((await app.request("/v1/projects", asAdmin, env)).status).toBe(404);
  expect((await send("ada", "POST", "/v1/events", '{"action": "note.created"}')).status).toBe(404);
});
