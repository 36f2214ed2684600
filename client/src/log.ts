// The log beneath the events: its entries, its checkpoints, and proof that it only grows.

import { paginate } from "./paging.ts";
import { type Checkpoint, verifyCheckpoint, verifyConsistency } from "./proofs.ts";
import type { CallOptions, Transport } from "./transport.ts";
import type { LogEntry, LogPage } from "./types.ts";
import { decode } from "./wire.ts";

export interface LogParams {
  /** Start after the entry with this sequence. */
  after?: number | null;
  limit?: number;
}

export class Log {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** One page of entries, in log order. */
  async list(query: LogParams = {}, options?: CallOptions): Promise<LogPage> {
    return decode(await this.#transport.json({ ...options, path: "/v1/log", query }));
  }

  /** Every entry, in log order. */
  iterate(params: LogParams = {}, options?: CallOptions): AsyncGenerator<LogEntry, void> {
    return paginate((last) =>
      this.list({ limit: 1000, ...params, after: last?.sequence ?? params.after }, options),
    );
  }

  /** The signed checkpoint, as text. Keep it somewhere that the collector cannot reach. */
  checkpoint(options?: CallOptions): Promise<string> {
    return this.#transport.text({ ...options, path: "/v1/checkpoint" });
  }

  /** The newest checkpoint that witnesses have cosigned. It is a 404 until one has. */
  cosignedCheckpoint(options?: CallOptions): Promise<string> {
    return this.#transport.text({ ...options, path: "/v1/checkpoint", query: { cosigned: true } });
  }

  /** The public key that checkpoints are signed with. Fetch it once, and keep it. */
  async verifierKey(options?: CallOptions): Promise<string> {
    return (await this.#transport.text({ ...options, path: "/v1/checkpoint/key" })).trim();
  }

  async consistency(
    query: { from: number; to?: number },
    options?: CallOptions,
  ): Promise<{ hashes: string[] }> {
    return decode(await this.#transport.json({ ...options, path: "/v1/log/consistency", query }));
  }

  /** Proves that the log has only grown since a saved checkpoint, and gives the one to save next. */
  async verifySince(
    saved: string,
    { verifierKey, ...options }: CallOptions & { verifierKey: string },
  ): Promise<Checkpoint & { note: string }> {
    const older = await verifyCheckpoint(saved, verifierKey);
    const note = await this.checkpoint(options);
    const newer = await verifyCheckpoint(note, verifierKey);
    const grew = older.size > 0 && older.size < newer.size;
    const hashes = grew ? (await this.consistency({ from: older.size, to: newer.size }, options)).hashes : [];
    await verifyConsistency(older, newer, hashes);
    return { ...newer, note };
  }
}
