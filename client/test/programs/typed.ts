// A program with a map. A line with a comment must fail to compile, with those words.

import type { Fetcher, Request as WorkerRequest } from "@cloudflare/workers-types";
import type {
  Action,
  AuditEvent,
  Feed,
  Json,
  ListParams,
  NewEvent,
  Payload,
  Tenant,
} from "edge-audit-client";
import { EdgeAudit, fromRequest, rawJson } from "edge-audit-client";

interface Comment {
  text: string;
  replies?: Comment[];
}

interface Events {
  "user.invited": { email: string; role?: "admin" | "member" };
  "user.login": Record<string, never>;
  "user.logout": object;
  "comment.added": Comment;
  "invoice.paid": {
    tenant: string;
    actor: { id: number };
    timestamp: string;
    cents: bigint;
    due: Date;
    tags: Set<string>;
  };
  "payment.made": { by: "card"; last4: string } | { by: "bank"; iban: string };
  "webhook.received": { source: string; [field: string]: string };
  "job.ran": { result: Json; actor: unknown };
}

declare const binding: Fetcher;
declare const request: WorkerRequest;
declare function is<Type>(value: Type): void;

const audit = new EdgeAudit<Events>({ binding, credential: "" });
const { events } = audit;
const acme = audit.forTenant("acme");
const email = "ada@example.com";

// Writes.
events.create({ action: "user.invited", email });
events.create({ ...fromRequest(request), action: "user.invited", email, actor: { id: 7, email }, tenant: 1 });
events.create({ action: "user.login", actor: "ada", timestamp: new Date(), target: { type: "a", id: 1n } });
events.create({ action: "user.logout", summary: "Left", changes: { a: [1, 2] } });
events.create({ action: "payment.made", by: "bank", iban: "" });
events.create({ action: "webhook.received", source: "", anything: "", actor: { id: 7 } });
events.create(rawJson("{}"));
events.create({ action: "user.invitd", email }); // error: Did you mean '"user.invited"'
events.create({ action: "comment.addd", text: "" }); // error: Did you mean '"comment.added"'
events.create({ action: "user.invited", emial: email }); // error: 'emial' does not exist
events.create({ ...fromRequest(request), action: "user.invited", email, rol: "admin" }); // error: Did you mean to write 'role'
events.create({ action: "user.invited" }); // error: Property 'email' is missing
events.create({ action: "user.invited", email: 7 }); // error: 'number' is not assignable to type 'string'
events.create({ action: "user.login", email }); // error: 'email' does not exist
events.create({ action: "user.login", text: "" }); // error: 'text' does not exist
events.create({ action: "user.login", actor: { emial: "" } }); // error: 'emial' does not exist
events.create({ action: "payment.made", by: "bank", last4: "" }); // error: 'last4' does not exist
events.create({ action: "webhook.received" }); // error: Property 'source' is missing
events.create({ email }); // error: action
events.createBatch([{ action: "user.login" }, { action: "user.invited", email }]);
events.createBatch([{ action: "user.logn" }]); // error: Did you mean '"user.login"'

const buffer = events.buffer({ onUndelivered: (report) => events.createBatch(report.events) });
buffer.add({ action: "user.login" });
buffer.add({ action: "user.logn" }); // error: Did you mean '"user.login"'

// `forTenant` supplies the tenant.
const invoice = { actor: { id: 7, email }, timestamp: "", cents: 1n, due: new Date(), tags: new Set([""]) };
acme.events.create({ action: "invoice.paid", ...invoice });
acme.events.create({ action: "invoice.paid", ...invoice, actor: { id: 7, email } });
events.create({ action: "invoice.paid", ...invoice }); // error: Property 'tenant' is missing
acme.events.create({ action: "user.invited", emial: email }); // error: 'emial' does not exist
acme.events.createBatch([{ action: "user.logn" }]); // error: Did you mean '"user.login"'
acme.events.buffer({ onUndelivered() {} }).add({ action: "user.logn" }); // error: Did you mean '"user.login"'

// Reads.
const { payload } = await events.get("id");
is<keyof Events>(payload.action);
is<string | null | undefined>(payload.actor?.email);
is<string | undefined>(payload.country);
is(payload.role); // error: Property 'role' does not exist
if (payload.action === "user.invited") is<string>(payload.email);
if (payload.action === "comment.added") is<string | undefined>(payload.replies?.[0]?.text);
if (payload.action === "job.ran") is<[Json, Json | undefined]>([payload.result, payload.actor.id]);
if (payload.action === "user.invitd") is(payload); // error: have no overlap
if (payload.action === "invoice.paid") {
  is<[string, string[], number]>([payload.due, payload.tags, payload.actor.id]);
  is<bigint>(payload.cents); // error: 'number' is not assignable to type 'bigint'
  is(payload.timestamp); // error: Property 'timestamp' does not exist
}

// A selection's action is checked, and narrows what is read.
is<AuditEvent<Events>[]>((await events.list()).data);
is<string>((await events.list({ action: "user.invited" })).data[0].payload.email);
is<string>((await acme.events.search({ action: "user.invited", query: "" })).data[0].payload.email);
for await (const event of events.iterate({ action: ["user.login", "user.logout"] })) {
  is<"user.login" | "user.logout">(event.payload.action);
  is<AuditEvent<Events>>(event);
}
for await (const event of acme.events.live({ action: "comment.added" })) is<string>(event.payload.text);
is<string>(events.feed({ action: "user.invited" }).getSnapshot().events[0].payload.email);
is<string>(acme.events.feed(() => ({ action: "user.invited" })).getSnapshot().events[0].payload.email);
is<Feed<AuditEvent<Events>>>(events.feed());
is((await events.list({ query: "" })).data[0].payload.role); // error: Property 'role' does not exist
declare const maybe: "user.invited" | undefined;
declare const params: ListParams<"user.invited">;
is((await events.list({ action: maybe })).data[0].payload.role); // error: Property 'role' does not exist
is((await events.list(params)).data[0].payload.role); // error: Property 'role' does not exist
events.list({ action: "user.login", limt: 1 }); // error: Did you mean to write 'limit'
events.list({ action: "user.logn" }); // error: "user.logn"
events.list({ action: ["user.login", "user.logot"] }); // error: "user.logot"
events.search({ action: "user.logn", query: "" }); // error: "user.logn"
events.iterate({ action: "user.logn" }); // error: "user.logn"
events.live({ action: "user.logn" }); // error: "user.logn"
events.feed({ action: "user.logn" }); // error: "user.logn"
events.count({ action: "user.logn" }); // error: "user.logn"
events.aggregate({ action: "user.logn" }); // error: "user.logn"
events.histogram({ action: "user.logn" }); // error: "user.logn"
events.export({ action: "user.logn" }); // error: "user.logn"
events.eraseMatching({ action: "user.logn" }); // error: "user.logn"
acme.events.list({ action: "user.logn" }); // error: "user.logn"

// The types have names, and what takes an untyped client or event takes a typed one.
is<NewEvent<Events>>({ action: "user.login" });
is<Payload<Events>>(payload);
is<Tenant<Events>>(acme);
events.list({} as ListParams<Action<Events>>);
is<AuditEvent<Events, "user.login">>(await events.get("id")); // error: not assignable
is<EdgeAudit>(audit);
is<Tenant>(acme);
is<AuditEvent>(await events.get("id"));
events.verify(await events.get("id"));

// A type alias is a map too, and a key may be a pattern.
type Aliased = { ping: { ms: number }; [action: `staff.${string}`]: { reason: string } };
const other = new EdgeAudit<Aliased>({ url: "", credential: "" });
other.events.create({ action: "ping", ms: 1 });
other.events.create({ action: "staff.login", reason: "" });
other.events.create({ action: "ping", ms: 1, mss: 1 }); // error: 'mss' does not exist
other.events.create({ action: "staff.login" }); // error: Property 'reason' is missing

new EdgeAudit({ credential: "" }); // error: is missing
