// What the groups of managing routes have in common.

import { readJson } from "./answers.ts";
import { randomHex } from "./bytes.ts";
import type { JsonNode } from "./json.ts";
import { stringifyJson } from "./stringify.ts";
import type { Call, CallOptions, Transport, WriteOptions } from "./transport.ts";
import { decode } from "./wire.ts";

export class Collection {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  protected send(call: Call, options: CallOptions | undefined): Promise<JsonNode> {
    return this.#transport.json({ ...options, ...call });
  }

  protected async call<Answer>(call: Call, options: CallOptions | undefined): Promise<Answer> {
    return decode(await this.send(call, options));
  }

  /** Like `call`, and adds the answer's `ETag` as `etag`. */
  protected callWithEtag<Answer>(call: Call, options: CallOptions | undefined): Promise<Answer> {
    return this.#transport.send({ ...options, ...call }, async (response) => {
      const etag = response.headers.get("ETag");
      return { ...decode<Answer>(await readJson(response, call)), ...(etag !== null && { etag }) };
    });
  }
}

/** A call that creates something. Its idempotency key makes it safe to retry. */
export function creation(path: string, params: object, options: WriteOptions | undefined): Call {
  const idempotencyKey = options?.idempotencyKey ?? randomHex();
  return { method: "POST", path, body: stringifyJson(params), idempotencyKey };
}
