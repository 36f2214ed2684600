// Makes an event one tenant's: puts the tenant in it, and checks that the collector filed it there.

import { ApiError, EdgeAuditError } from "./errors.ts";
import type { Events } from "./events.ts";
import { type JsonNode, parseJsonTree, type RawJson, rawJson } from "./json.ts";
import { stringifyJson } from "./stringify.ts";
import type { CreatedEvent } from "./types.ts";

/** The collector's warning of an event whose tenant it did not read. A key that only writes learns no more. */
const NO_TENANT = /no tenant, since fields\.tenant/;
const UNCONFIRMED = "This was stored, but its tenant could not be confirmed, because reading it back failed.";

/** The payload with `tenant` in it. Its JSON is edited, since that is what counts, whatever object it came from. */
export function withTenant(payload: object, id: string | number | bigint): RawJson {
  const tree = parseJsonTree(stringifyJson(payload));
  if (tree.kind !== "object" || tree.members.length === 0) {
    throw new TypeError("An event must be an object with at least one field.");
  }
  const members = tree.members.filter(({ key, value }) => key !== "tenant" || value.kind !== "null");
  const named = members.filter(({ key }) => key === "tenant");
  if (named.some(({ value }) => facetText(value) !== String(id))) {
    throw new TypeError(
      `The event's tenant is not ${stringifyJson(id)}, whom this client is for. Leave it out.`,
    );
  }
  const texts = members.map(({ keyText, value }) => `${keyText}:${value.text}`);
  if (named.length === 0) texts.unshift(`"tenant":${stringifyJson(id)}`);
  return rawJson(`{${texts.join(",")}}`);
}

function facetText(value: JsonNode): string | undefined {
  if (value.kind === "string") return JSON.parse(value.text);
  return value.kind === "number" ? value.text : undefined;
}

/**
 * A project's `fields` may take the tenant from another path, and `redact` may blank it. A key cannot see those
 * settings, so what was written is read back.
 */
export class TenantCheck {
  readonly #events: Events;
  #mayRead = true;

  constructor(events: Events) {
    this.#events = events;
  }

  /** Throws if one of a request's events is not the tenant's. If that cannot be told, it adds a warning. */
  async confirm(receipts: CreatedEvent[], tenant: string, signal: AbortSignal | undefined): Promise<void> {
    const stored = receipts.filter((receipt) => !receipt.duplicate);
    const [first] = stored;
    const orphan = stored.find(({ warnings }) => warnings?.some((warning) => NO_TENANT.test(warning)));
    if (orphan) throw misfiled(tenant, null, orphan.id);
    if (!first || !this.#mayRead) return;
    const found = await this.#tenantsOf(first.id, stored.length, signal).catch((error) => {
      if (error instanceof ApiError && error.type === "forbidden") this.#mayRead = false;
      else first.warnings = [...(first.warnings ?? []), UNCONFIRMED];
      return [];
    });
    const other = found.find((value) => value !== tenant);
    if (other !== undefined) throw misfiled(tenant, other, first.id);
  }

  /** The events of one request lie side by side in the log. Null stands for those without a tenant. */
  async #tenantsOf(firstId: string, count: number, signal?: AbortSignal): Promise<(string | null)[]> {
    const { sequence, facets } = await this.#events.get(firstId, { expand: "facets" }, { signal });
    if (count === 1) return [facets?.tenant ?? null];
    const where = `_sequence:[${sequence} TO ${sequence + count - 1}]`;
    const { data } = await this.#events.aggregate({ by: "tenant", where, limit: 2 }, { signal });
    return data.flatMap(({ values }) => values);
  }
}

function misfiled(tenant: string, storedUnder: string | null, eventId: string): EdgeAuditError {
  return new EdgeAuditError(
    `An event for the tenant ${JSON.stringify(tenant)} was stored, but under ` +
      `${storedUnder === null ? "no tenant" : JSON.stringify(storedUnder)}, in the write of event ${eventId}. ` +
      `Put "tenant" first in the project's fields.tenant, and check that no redact rule matches it.`,
  );
}
