// The app's API. Each change is logged before it is made, so none is made that the log lacks.
import { EdgeAudit, fromRequest } from "edge-audit-client";
import { Hono } from "hono";
import type { Events } from "../events.ts";
import { MAX_NOTE_LENGTH, type Note, type User } from "../model.ts";
import { newNoteId } from "./notebook.ts";
import { findUser, sessionUser, startSession, USERS } from "./sign-in.ts";

export { Notebook } from "./notebook.ts";

const app = new Hono<{ Bindings: Cloudflare.Env; Variables: { user: User } }>();

/** The log of the user's customer. It adds `tenant` to each event and to each viewer token. */
const auditLog = (env: Cloudflare.Env, user: User) =>
  new EdgeAudit<Events>({ binding: env.AUDIT, credential: env.EDGE_AUDIT_KEY }).forTenant(user.tenant);

const notebook = (env: Cloudflare.Env, user: User) => env.NOTEBOOKS.getByName(user.tenant);
const by = ({ id, name }: User, request: Request) => ({ actor: { id, name }, ...fromRequest(request) });
const on = ({ id, text }: Note) => ({ target: { type: "note", id, name: text } }) as const;

// The page reads the log through these two routes, and the collector checks its viewer token.
// No other route of the collector is passed on, so the collector needs no public address.
app.on("GET", ["/v1/events", "/v1/events/live"], (c) => c.env.AUDIT.fetch(c.req.raw));

app.get("/session", (c) => c.json({ user: sessionUser(c), users: USERS }));

app.post("/session/:id", async (c) => {
  const user = findUser(c.req.param("id"));
  if (!user) return c.text("There is no such user.", 404);
  const action = user.staff ? "staff.signed_in" : "user.signed_in";
  await auditLog(c.env, user).events.create({ action, ...by(user, c.req.raw) });
  startSession(c, user);
  return c.json(user);
});

app.use("/api/*", async (c, next) => {
  const user = sessionUser(c);
  if (!user) return c.text("Sign in first.", 401);
  c.set("user", user);
  return next();
});

app.post("/api/viewer-token", async (c) => {
  const { user } = c.var;
  const { token } = await auditLog(c.env, user).viewerTokens.create({
    subject: user.id,
    expires_in: Number(c.env.VIEWER_TOKEN_SECONDS),
    ...(!user.staff && { exclude_actions: ["staff.*"] }),
  });
  return c.json(token);
});

app.get("/api/notes", async (c) => c.json(await notebook(c.env, c.var.user).list()));

app.post("/api/notes", async (c) => {
  const { user } = c.var;
  const note = { id: newNoteId(), text: (await c.req.text()).trim() };
  if (!note.text || note.text.length > MAX_NOTE_LENGTH) {
    return c.text(`A note has 1 to ${MAX_NOTE_LENGTH} characters.`, 422);
  }
  await auditLog(c.env, user).events.create({ action: "note.created", ...by(user, c.req.raw), ...on(note) });
  await notebook(c.env, user).add(note);
  return c.json(note);
});

app.delete("/api/notes/:id", async (c) => {
  const { user } = c.var;
  const note = await notebook(c.env, user).find(c.req.param("id"));
  if (!note) return c.text("There is no such note.", 404);
  await auditLog(c.env, user).events.create({ action: "note.deleted", ...by(user, c.req.raw), ...on(note) });
  await notebook(c.env, user).remove(note.id);
  return c.json(note);
});

export default app;
