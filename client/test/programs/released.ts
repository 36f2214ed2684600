// A program with no map, which compiles against release 7b59856. It must go on compiling as it stands.

import type * as Client from "edge-audit-client";
import { EdgeAudit, rawJson } from "edge-audit-client";

declare function is<Type>(value: Type): void;

interface Options extends Client.ClientOptions {
  name?: string;
}
declare const options: Options;
is<string | URL>(options.url);
const audit = new EdgeAudit(options);
new EdgeAudit({
  url: new URL("https://a"),
  credential: async () => "",
  fetch: (url, init) => fetch(url, init),
});

class Login {
  user = 1n;
}
await audit.events.create({ anything: { at: "all" }, action: 7 });
await audit.events.create(new Login(), { idempotencyKey: "1" });
await audit.events.createBatch([{ a: 1 }, rawJson("{}")], { preset: "okta" });
const buffer: Client.EventBuffer = audit.events.buffer({
  onUndelivered: ({ events }) => audit.events.createBatch(events),
});
buffer.add(new Login());
await audit.events.create("text"); // error: not assignable to parameter of type 'object'

interface Search extends Client.ListParams {
  limit: number;
}
declare const search: Search;
declare const action: string | undefined;
const page: Client.List<Client.AuditEvent> = await audit.events.list(search);
is<Client.JsonObject>(page.data[0].payload);
is<Client.Json>((await audit.events.search({ query: "", action })).data[0].payload.anything);
is<string>(page.data[0].payload.action); // error: not assignable to parameter of type 'string'
for await (const event of audit.events.iterate({ action: "a" })) await audit.events.verify(event);
for await (const event of audit.events.live({ action })) is<Client.Json>(event.payload.n);
await audit.events.eraseMatching({ action, dry_run: true });
await audit.events.list({ order: "sideways" }); // error: "sideways"
is<string>((await audit.viewerTokens.create({ tenant: "a" })).url);

// Types that are derived from the client's, and stand-ins for it in tests.
interface Shown extends Client.AuditEvent {
  isOpen: boolean;
}
is<Shown>({ ...page.data[0], payload: { a: 1 }, isOpen: true });
is<Client.List<Client.AuditEvent>>({ object: "list", has_more: false, data: [] });
is<Awaited<ReturnType<Client.Events["list"]>>>(page);
is<Client.JsonObject>(({} as Awaited<ReturnType<EdgeAudit["events"]["list"]>>).data[0].payload);
is<Parameters<Client.Events["create"]>[0]>({ a: 1 });
is<Parameters<Client.Events["list"]>[0]>({ action: "a", limit: 1 });
is<ConstructorParameters<typeof EdgeAudit>[0]>({ url: "", credential: "" });
type Derived = ConstructorParameters<typeof EdgeAudit>[0];
interface MoreOptions extends Derived {
  wrapped?: Derived["fetch"];
}
is<string | URL>(({} as MoreOptions).url);
is<Pick<Client.Events, "list" | "create">>({
  list: async (query) => ({ ...page, has_more: query?.limit === 1 }),
  create: async () => ({ id: "", object: "event" }),
});
const instance: InstanceType<typeof EdgeAudit> = audit;
await instance.events.create({ a: 1 });
is<Client.AuditEvent[]>((await instance.events.list({ action })).data);
is<EdgeAudit>(instance);

export class Ours extends EdgeAudit {
  record = (event: Record<string, unknown>) => this.events.create(event);
}
