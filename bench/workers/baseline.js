// The baseline, called the baseline: the least that a Worker and a Durable Object can do to keep an event.
// It parses the JSON and does one INSERT an event, with no keys, limits, search or hashes.
import { DurableObject, WorkerEntrypoint } from "cloudflare:workers";

export class ProjectLog extends DurableObject {
  constructor(ctx, env) {
    super(ctx, env);
    ctx.storage.sql.exec(`
      CREATE TABLE IF NOT EXISTS events (sequence INTEGER PRIMARY KEY, id TEXT UNIQUE, time INTEGER, payload TEXT);
      CREATE INDEX IF NOT EXISTS events_by_time ON events (time);
    `);
  }

  async fetch(request) {
    if (request.method === "GET")
      return Response.json({ storage: { bytes: this.ctx.storage.sql.databaseSize } });
    const body = await request.json();
    if (!Array.isArray(body)) return Response.json(this.#insert(body));
    return Response.json({ object: "list", has_more: false, data: body.map((event) => this.#insert(event)) });
  }

  #insert(event) {
    const id = crypto.randomUUID();
    const insert = "INSERT INTO events (id, time, payload) VALUES (?, ?, ?)";
    this.ctx.storage.sql.exec(insert, id, Date.now(), JSON.stringify(event));
    return { id, object: "event" };
  }
}

export default class extends WorkerEntrypoint {
  /** The bearer token is not checked: it only names the log. */
  fetch(request) {
    const project = request.headers.get("authorization").slice("Bearer ".length);
    return this.env.LOG.getByName(`${project}/0`).fetch(request);
  }
}
