// Between the client's values and the API's URLs and bodies.

import { type JsonNode, nodeMember, nodeValue } from "./json.ts";
import type { AuditEvent, EventState, List } from "./types.ts";

/** A template tag for paths, which keeps each value inside its own segment. */
export function path(parts: TemplateStringsArray, ...ids: string[]): string {
  for (const id of ids) {
    // A URL parser resolves `.` and `..` even when they are escaped, and the request would reach another
    // route.
    if (typeof id !== "string" || /^\.{0,2}$/.test(id)) throw new TypeError(`"${id}" is not an id.`);
  }
  return String.raw(parts, ...ids.map(encodeURIComponent));
}

export function decode<Shape>(node: JsonNode): Shape {
  return nodeValue(node) as Shape;
}

export function decodeEvent(node: JsonNode): AuditEvent {
  const event = decode<AuditEvent>(node);
  event.payload_text = nodeMember(node, "payload")?.text ?? "";
  const changes = nodeMember(nodeMember(node, "facets"), "changes");
  if (event.facets && changes) event.facets.changes_text = changes.text;
  return event;
}

export function decodeState(node: JsonNode): EventState {
  const payload = nodeMember(node, "payload");
  return { ...decode<EventState>(node), payload_text: payload?.kind === "object" ? payload.text : null };
}

export function decodeList<Item>(node: JsonNode, decodeItem: (item: JsonNode) => Item): List<Item> {
  const data = nodeMember(node, "data");
  const warnings = nodeMember(node, "warnings");
  const liveAfter = nodeMember(node, "live_after");
  return {
    object: "list",
    has_more: nodeMember(node, "has_more")?.text === "true",
    data: data?.kind === "array" ? data.items.map(decodeItem) : [],
    ...(liveAfter && { live_after: decode<number>(liveAfter) }),
    ...(warnings && { warnings: decode<string[]>(warnings) }),
  };
}
