// Writing, reading, following, proving and erasing events.

import { type BufferOptions, EventBuffer } from "./buffer.ts";
import { randomHex } from "./bytes.ts";
import { type Verification, verifyEvent } from "./event-proof.ts";
import { streamExport } from "./export.ts";
import { stringifyJson } from "./json.ts";
import { follow, type LiveOptions } from "./live.ts";
import type { Log } from "./log.ts";
import { paginate } from "./paging.ts";
import type { CallOptions, Transport, WriteOptions } from "./transport.ts";
import type {
  AggregateParams,
  Aggregation,
  AuditEvent,
  Count,
  CreatedEvent,
  Deleted,
  Erasure,
  EventState,
  ExportParams,
  FieldPreset,
  Histogram,
  HistogramParams,
  List,
  ListParams,
  LiveParams,
  Proof,
  Selection,
} from "./types.ts";
import { decode, decodeEvent, decodeList, decodeState, path } from "./wire.ts";

export interface BatchOptions extends WriteOptions {
  /** Reads these events by a vendor's paths too. */
  preset?: FieldPreset;
  /** The path of the sender's own id, in place of the project's. Empty turns ids off. */
  idField?: string;
}

export interface IterateOptions extends CallOptions {
  /** Called for each of the first page's `warnings`. */
  onWarning?: (warning: string) => void;
}

export interface VerifyOptions extends CallOptions {
  /** The key that you saved. Without it the collector is asked, and so vouches for itself. */
  verifierKey?: string;
}

export interface ProofParams {
  /** An entry of the event's history, in place of its first. */
  sequence?: number;
  /** Prove it under the checkpoint of this size, such as a cosigned one, in place of the newest. */
  size?: number;
  /** Prove it under the newest checkpoint that witnesses have cosigned, with their cosignatures. */
  cosigned?: boolean;
}

export class Events {
  readonly #transport: Transport;
  readonly #log: Log;

  constructor(transport: Transport, log: Log) {
    this.#transport = transport;
    this.#log = log;
  }

  /** Stores one event. The payload is any object, which may hold `bigint`s, or is `rawJson(text)`. */
  create(payload: object, options?: WriteOptions): Promise<CreatedEvent> {
    return this.#write("/v1/events", payload, options);
  }

  /** Stores up to 50,000 events, all or none. */
  createBatch(
    payloads: readonly object[],
    { preset, idField, ...options }: BatchOptions = {},
  ): Promise<List<CreatedEvent>> {
    return this.#write("/v1/events/batch", payloads, options, { preset, id_field: idField });
  }

  /** Stores the events of a JSON or NDJSON file, all or none. It is sent as it is, and may be gzipped. */
  async upload(file: Blob, { preset, idField, ...options }: BatchOptions = {}): Promise<List<CreatedEvent>> {
    const idempotencyKey = options.idempotencyKey ?? randomHex();
    const call = {
      path: "/v1/events/batch",
      query: { preset, id_field: idField },
      body: file,
      idempotencyKey,
    };
    return decode(await this.#transport.json({ ...options, ...call, method: "POST" }));
  }

  /** A bounded queue that sends events in batches, in the background. */
  buffer(options: BufferOptions): EventBuffer {
    return new EventBuffer((payloads) => this.createBatch(payloads), options);
  }

  async get(id: string, query: { expand?: "facets" } = {}, options?: CallOptions): Promise<AuditEvent> {
    return decodeEvent(await this.#transport.json({ ...options, path: path`/v1/events/${id}`, query }));
  }

  /** One page of events. */
  async list(query: ListParams = {}, options?: CallOptions): Promise<List<AuditEvent>> {
    return decodeList(await this.#transport.json({ ...options, path: "/v1/events", query }), decodeEvent);
  }

  /** One page of the events that match a query. */
  async search(query: ListParams & { query: string }, options?: CallOptions): Promise<List<AuditEvent>> {
    return decodeList(
      await this.#transport.json({ ...options, path: "/v1/events/search", query }),
      decodeEvent,
    );
  }

  /** Every matching event, a page at a time. With `ending_before` it walks backwards from that event. */
  iterate(
    params: ListParams = {},
    { onWarning, ...options }: IterateOptions = {},
  ): AsyncGenerator<AuditEvent, void> {
    const cursor = params.ending_before === undefined ? "starting_after" : "ending_before";
    return paginate(async (last) => {
      const page = await this.list({ limit: 100, ...params, [cursor]: last?.id ?? params[cursor] }, options);
      if (!last) for (const warning of page.warnings ?? []) onWarning?.(warning);
      if (cursor === "ending_before") page.data.reverse();
      return page;
    });
  }

  /** New events as they arrive. It reconnects until the signal aborts, the loop ends or the collector refuses. */
  live(params: LiveParams = {}, options: LiveOptions = {}): AsyncGenerator<AuditEvent, void> {
    return follow(this.#transport, params, options);
  }

  async count(query: Selection = {}, options?: CallOptions): Promise<Count> {
    return decode(await this.#transport.json({ ...options, path: "/v1/events/count", query }));
  }

  /** The commonest values of one or more fields among the matching events, largest first. */
  async aggregate(query: AggregateParams, options?: CallOptions): Promise<Aggregation> {
    return decode(await this.#transport.json({ ...options, path: "/v1/events/aggregate", query }));
  }

  async histogram(query: HistogramParams = {}, options?: CallOptions): Promise<Histogram> {
    return decode(await this.#transport.json({ ...options, path: "/v1/events/histogram", query }));
  }

  /** The bytes of a CSV or NDJSON file. It resumes after a cut. If it cannot, the stream fails. */
  export(query: ExportParams = {}, options?: CallOptions): Promise<ReadableStream<Uint8Array>> {
    return streamExport(this.#transport, query, options);
  }

  /** One page of the event's states, oldest first. */
  async history(
    id: string,
    query: { limit?: number; after?: number } = {},
    options?: CallOptions,
  ): Promise<List<EventState>> {
    const page = await this.#transport.json({ ...options, path: path`/v1/events/${id}/history`, query });
    return decodeList(page, decodeState);
  }

  /** Every state of the event, oldest first. */
  iterateHistory(id: string, options?: CallOptions): AsyncGenerator<EventState, void> {
    return paginate((last) => this.history(id, { after: last?.sequence }, options));
  }

  /** The proof of the event's first entry, or of the entry of its history at `sequence`. It is not checked. */
  async proof(id: string, query: ProofParams = {}, options?: CallOptions): Promise<Proof> {
    return decode(await this.#transport.json({ ...options, path: path`/v1/events/${id}/proof`, query }));
  }

  /** The same proof as a C2SP tlog-proof file. */
  async proofFile(id: string, params: ProofParams = {}, options?: CallOptions): Promise<string> {
    const query = { ...params, format: "tlog-proof" };
    return this.#transport.text({ ...options, path: path`/v1/events/${id}/proof`, query });
  }

  /** Proves that this event, as you hold it, is what the log recorded. Throws a `ProofError` if it is not. */
  async verify(event: AuditEvent, { verifierKey, ...options }: VerifyOptions = {}): Promise<Verification> {
    const key = verifierKey ?? (await this.#log.verifierKey(options));
    const proofs = [await this.proof(event.id, { sequence: event.sequence }, options)];
    if (event.updated_at !== undefined) {
      for await (const { kind, sequence } of this.iterateHistory(event.id, options)) {
        if (kind === "change") proofs.push(await this.proof(event.id, { sequence }, options));
      }
    }
    return verifyEvent(event, proofs, key);
  }

  /** Erases one event. `reason` stays in the log. */
  async erase(id: string, params: { reason?: string } = {}, options?: CallOptions): Promise<Deleted> {
    const body = stringifyJson(params);
    return decode(
      await this.#transport.json({ ...options, method: "DELETE", path: path`/v1/events/${id}`, body }),
    );
  }

  /** Erases up to 1,000 matching events, or with `dry_run` counts them. Repeat it while `has_more` is true. */
  async eraseMatching(
    { reason, ...query }: Selection & { reason?: string; dry_run?: boolean },
    options?: CallOptions,
  ): Promise<Erasure> {
    for (const [name, value] of Object.entries(query)) {
      // Leaving it out would erase more than was meant.
      if (value === undefined && name !== "dry_run") throw new TypeError(`${name} has no value.`);
    }
    // Unrepeatable: if only the answer was lost, a retry would erase the next 1,000 events, and the caller
    // would never learn the count of the first.
    const call = { path: "/v1/events/erase", query, body: stringifyJson({ reason }), unrepeatable: true };
    return decode(await this.#transport.json({ ...options, ...call, method: "POST" }));
  }

  async #write<Answer>(path: string, value: object, options: WriteOptions = {}, query = {}): Promise<Answer> {
    const idempotencyKey = options.idempotencyKey ?? randomHex();
    const body = stringifyJson(value);
    return decode(
      await this.#transport.json({ ...options, method: "POST", path, query, body, idempotencyKey }),
    );
  }
}
