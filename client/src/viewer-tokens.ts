// Short-lived credentials that read a part of the log.

import { missingAddress } from "./binding.ts";
import { requireRecord } from "./query.ts";
import { stringifyJson } from "./stringify.ts";
import type { CallOptions, Transport } from "./transport.ts";
import type { ViewerToken, ViewerTokenParams } from "./types.ts";
import { decode } from "./wire.ts";

export class ViewerTokens {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Mints a short-lived token that reads only the events that match every restriction given. */
  async create(params: ViewerTokenParams = {}, options?: CallOptions): Promise<ViewerToken> {
    requireRecord(params);
    const body = stringifyJson(params);
    const sent = JSON.parse(body);
    for (const name of ["tenant", "actor_id", "target", "exclude_actions"] as const) {
      // JSON drops what is undefined, and a slip such as `tenant: user.tenantID` would open every tenant's events.
      if (name in params && (sent[name] == null || Number.isNaN(params[name]))) {
        throw new TypeError(`${name} has no value. Leave it out to mint a token without that restriction.`);
      }
    }
    const token = decode<ViewerToken>(
      await this.#transport.json({ ...options, method: "POST", path: "/v1/viewer_tokens", body }),
    );
    return this.#transport.hasAddress ? token : withoutUrl(token);
  }
}

/** Reading `url` throws. It is not enumerable, so the token can still be copied, or sent on as JSON. */
function withoutUrl(token: ViewerToken): ViewerToken {
  return Object.defineProperty(token, "url", {
    enumerable: false,
    get() {
      throw missingAddress();
    },
  });
}
