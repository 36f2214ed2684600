// Tenants and lists of values, which release 7b59856 lacks, in a program with no map.

import { type AuditEvent, EdgeAudit, type JsonObject, type Selection, type Tenant } from "edge-audit-client";

declare function is<Type>(value: Type): void;
declare const action: Selection["action"];
declare const mixed: string | number | string[];

const audit = new EdgeAudit({ url: "", credential: "" });
const acme: Tenant = audit.forTenant(7n);
await acme.events.create({ anything: 1 });
await acme.events.createBatch([{ tenant: 7 }]);
acme.events.buffer({ onUndelivered() {} }).add({ anything: 1 });
is<JsonObject>((await acme.events.list({ action })).data[0].payload);
is<AuditEvent[]>((await audit.events.list({ action: mixed })).data);
await audit.events.list({ action: ["a", 1, 2n] });
await audit.events.aggregate({ by: "action", action });
await acme.events.upload(new Blob()); // error: Property 'upload' does not exist
