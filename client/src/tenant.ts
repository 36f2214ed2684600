// One tenant's part of the log.
//
// Reads go through a viewer token for the tenant, so the collector itself keeps them apart. A `tenant` parameter
// would not do: it does not reach an event's history or proofs, and a search's warnings would tell of other tenants.

import { type BufferOptions, EventBuffer } from "./buffer.ts";
import type { Id, TenantSupplied, Untyped } from "./event-map.ts";
import { Events } from "./events.ts";
import { Log } from "./log.ts";
import { requireRecord } from "./query.ts";
import { withTenant } from "./tenant-writes.ts";
import type { Transport } from "./transport.ts";
import type { ViewerToken } from "./types.ts";
import { ViewerTokens } from "./viewer-tokens.ts";
import { decode } from "./wire.ts";

export interface Tenant<Map = Untyped> {
  /** As `audit.events`. There is no `upload`, since the client does not look inside a file. */
  readonly events: Omit<Events<Map>, Write | "upload"> & Pick<Events<TenantSupplied<Map>>, Write>;
  readonly viewerTokens: Pick<ViewerTokens, "create">;
}

/** Each token is noted in the log, so it is kept for as long as the collector allows. It never leaves the client. */
const TOKEN_SECONDS = 86_400;
const MAX_TOKENS_KEPT = 1000;

export class Tenants {
  readonly #transport: Transport;
  readonly #events: Events;
  /** Each tenant's reads, with the least recently used first. */
  readonly #readers = new Map<string, Events>();

  constructor(transport: Transport, events: Events) {
    this.#transport = transport;
    this.#events = events;
  }

  get(id: Id): Tenant {
    const isId =
      typeof id === "string" ? id.trim() !== "" : typeof id === "bigint" || Number.isSafeInteger(id);
    if (!isId)
      throw new TypeError("forTenant needs a tenant's id: text that is not blank, or a whole number.");
    const tenant = String(id);
    const tokens = new ViewerTokens(this.#transport);
    return {
      events: { ...this.#reads(tenant), ...this.#writes(id), ...this.#erasures(tenant) },
      viewerTokens: {
        create: async (params = {}, options) => tokens.create(narrow(params, tenant), options),
      },
    };
  }

  #reads(tenant: string): Omit<Tenant["events"], Write | Erasure> {
    const reader = () => this.#reader(tenant);
    return {
      list: async (query = {}, options) => reader().list(narrow(query, tenant), options),
      search: async (query, options) => reader().search(narrow(query, tenant), options),
      iterate: (query = {}, options) => reader().iterate(narrow(query, tenant), options),
      live: (query = {}, options) => reader().live(narrow(query, tenant), options),
      feed: (query = {}, options) =>
        reader().feed(
          typeof query === "function" ? () => narrow(query(), tenant) : narrow(query, tenant),
          options,
        ),
      count: async (query = {}, options) => reader().count(narrow(query, tenant), options),
      aggregate: async (query, options) => reader().aggregate(narrow(query, tenant), options),
      histogram: async (query = {}, options) => reader().histogram(narrow(query, tenant), options),
      export: async (query = {}, options) => reader().export(narrow(query, tenant), options),
      get: (...call) => reader().get(...call),
      history: (...call) => reader().history(...call),
      iterateHistory: (...call) => reader().iterateHistory(...call),
      proof: (...call) => reader().proof(...call),
      proofs: (...call) => reader().proofs(...call),
      proofFile: (...call) => reader().proofFile(...call),
      verify: (...call) => reader().verify(...call),
    };
  }

  #writes(id: Id): Pick<Events, Write> {
    const prepare = (payload: object) => withTenant(payload, id);
    const writer = new Events(this.#transport, new Log(this.#transport), String(id));
    const createBatch: Events["createBatch"] = async (payloads, options) => {
      if (!Array.isArray(payloads)) throw new TypeError("createBatch takes an array of events.");
      return writer.createBatch(payloads.map(prepare), options);
    };
    return {
      create: async (payload, options) => writer.create(prepare(payload), options),
      createBatch,
      buffer: (options: BufferOptions) => new EventBuffer(createBatch, options, prepare),
    };
  }

  #erasures(tenant: string): Pick<Events, Erasure> {
    return {
      erase: async (id, params, options) => {
        // This throws for another tenant's event.
        await this.#reader(tenant).get(id, {}, options);
        return this.#events.erase(id, params, options);
      },
      eraseMatching: async (query, options) => this.#events.eraseMatching(narrow(query, tenant), options),
    };
  }

  #reader(tenant: string): Events {
    const reader = this.#readers.get(tenant) ?? this.#newReader(tenant);
    this.#readers.delete(tenant);
    this.#readers.set(tenant, reader);
    const [oldest = tenant] = this.#readers.keys();
    if (this.#readers.size > MAX_TOKENS_KEPT) this.#readers.delete(oldest);
    return reader;
  }

  #newReader(tenant: string): Events {
    const body = JSON.stringify({ tenant, expires_in: TOKEN_SECONDS });
    // The read that needs the token is itself retried.
    const once = this.#transport.with({ retry: { retries: 0 } });
    const mint = () => once.json({ method: "POST", path: "/v1/viewer_tokens", body });
    const transport = this.#transport.with({
      credential: async () => decode<ViewerToken>(await mint()).token,
    });
    return new Events(transport, new Log(transport));
  }
}

type Write = "create" | "createBatch" | "buffer";
type Erasure = "erase" | "eraseMatching";

/** The parameters with `tenant` set. The collector would read a second tenant as "either", so one is refused. */
function narrow<Params extends { tenant?: unknown }>(params: Params, tenant: string): Params {
  requireRecord(params);
  const named = params.tenant === undefined ? [tenant] : [params.tenant].flat();
  if (named.length === 0 || named.some((other) => other === null || String(other) !== tenant)) {
    throw new TypeError(`This client is for the tenant ${JSON.stringify(tenant)}. Leave tenant out.`);
  }
  // A `toJSON` would decide a token's whole request.
  return { ...params, tenant, ...("toJSON" in params && { toJSON: undefined }) };
}
