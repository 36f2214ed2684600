// Puts a tenant into an event.

import { type JsonNode, parseJsonTree, type RawJson, rawJson } from "./json.ts";
import { stringifyJson } from "./stringify.ts";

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
