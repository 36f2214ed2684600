// Reads the many ways in which applications record a change, as fields with a value before and after.
// An audit log must not show a change that never happened, so whatever has two readings is not read.

import type { JsonNode } from "edge-audit-client";
import { joinPath, membersOf, plainText } from "./payload.ts";

/** A side is `undefined` where there is no value at all, which is not the same as `null`. */
export interface Difference {
  field: string;
  /** The sender's own words for the change, as Auditum has them. */
  description?: string;
  before?: JsonNode;
  after?: JsonNode;
  /** Both states were recorded whole, so a missing side was not set. Otherwise it was just not recorded. */
  isWhole?: boolean;
}

type Sides = Pick<Difference, "before" | "after">;

const SIDE_NAMES = [
  ["before", "after"],
  ["from", "to"],
  ["old", "new"],
  ["old_value", "new_value"],
  ["oldValue", "newValue"],
  ["previous", "current"],
] as const;
const FIELD_NAMES = ["name", "field", "path"];
/** Keys that more likely describe a change than name a field, such as `added` or `old_roles`. */
const CHANGE_WORD =
  /^(?:(?:old|new|prev|previous|before|after|added|removed)(?:_|$)|(?:from|to|was|current|add|remove|changed|fields)$)/;
/** What redaction leaves in place of a value, or of a whole pair. */
const MASK = /^"\[[A-Z]+\]"$/;

/** The differences in a `changes` facet. None, if its shape is unknown or in doubt. */
export function readChanges(changes: JsonNode): Difference[] {
  if (someWithin(changes, repeatsKey)) return [];
  if (changes.kind === "array") return allOf(changes.items.map(namedDifference)) ?? [];
  const members = membersOf(changes);
  const whole = sides(members);
  // These may as well be changes to two fields, called "from" and "to".
  if (isPair(members.get("from")) && isPair(members.get("to"))) return [];
  if (whole) return snapshots(whole);

  const named = allOf(Array.from(members.values(), (value) => sides(membersOf(value))));
  const read =
    named ?? ([...members.keys()].some(isChangeWord) ? undefined : unnamedSides([...members.values()]));
  return read ? Array.from(members.keys(), (field, index) => ({ field, ...read[index] })) : [];
}

/** The fields whose text differs between two values. */
export function compare(before: JsonNode | undefined, after: JsonNode | undefined, field = ""): Difference[] {
  if (before?.text === after?.text) return [];
  const beforeMembers = membersOf(before);
  const afterMembers = membersOf(after);
  const hasFields = (side?: JsonNode) => !side || side.kind === "object" || (!field && side.kind === "null");
  if (!hasFields(before) || !hasFields(after) || beforeMembers.size + afterMembers.size === 0) {
    return [{ field: field || "value", before, after, isWhole: true }];
  }
  const keys = new Set([...beforeMembers.keys(), ...afterMembers.keys()]);
  return [...keys].flatMap((key) =>
    compare(beforeMembers.get(key), afterMembers.get(key), joinPath(field, key)),
  );
}

function snapshots({ before, after }: Sides): Difference[] {
  if (before && after) return compare(before, after);
  // `{"to": "bob"}` may be the new value of a field called "to".
  if ((before ?? after)?.kind !== "object") return [];
  return compare(before, after).map((difference) => ({ ...difference, isWhole: false }));
}

/** Reads every field as a pair of before and after, or every field as a new value. */
function unnamedSides(values: JsonNode[]): Sides[] | undefined {
  if (values.every(isPair)) {
    const pairs = values.map(({ items: [before, after] }) => ({ before, after }));
    const isChange = ({ before, after }: Sides) =>
      before?.text !== after?.text || MASK.test(after?.text ?? "");
    return pairs.every(isChange) ? pairs : undefined;
  }
  // A list of two is a value only if its items are alike, and a plain value shows that the sender writes no pairs.
  const hasPlainValue = values.some((value) => value.kind !== "array" && !MASK.test(value.text));
  const isAmbiguous = (value: JsonNode) =>
    isPair(value)
      ? !hasPlainValue || value.items[0]?.kind !== value.items[1]?.kind
      : someWithin(value, (node) =>
          [...membersOf(node)].some(([key, inner]) => isChangeWord(key) || isPair(inner)),
        );
  return values.some(isAmbiguous) ? undefined : values.map((after) => ({ after }));
}

/** Only an object with nothing but the two sides is read as them, so that no member goes unshown. */
function sides(members: Map<string, JsonNode>): Sides | undefined {
  const keys = [...members.keys()];
  const names = SIDE_NAMES.find((pair: readonly string[]) => keys.every((key) => pair.includes(key)));
  return names && keys.length > 0
    ? { before: members.get(names[0]), after: members.get(names[1]) }
    : undefined;
}

function namedDifference(item: JsonNode): Difference | undefined {
  const members = membersOf(item);
  const label = FIELD_NAMES.find((name) => members.has(name)) ?? "";
  const field = members.get(label);
  members.delete(label);
  const description = members.get("description");
  members.delete("description");
  // Auditum leaves out both values of a change that must not show them, such as a password's.
  const values = description && members.size === 0 ? {} : sides(members);
  return (
    field &&
    values && { field: plainText(field), description: description && plainText(description), ...values }
  );
}

function isPair(
  node: JsonNode | undefined,
): node is JsonNode & { kind: "array"; items: [JsonNode, JsonNode] } {
  return node?.kind === "array" && node.items.length === 2;
}

function isChangeWord(key: string): boolean {
  return CHANGE_WORD.test(key.replace(/(?<=[a-z])(?=[A-Z])/g, "_").toLowerCase());
}

function repeatsKey(node: JsonNode): boolean {
  return node.kind === "object" && membersOf(node).size < node.members.length;
}

function someWithin(node: JsonNode, test: (node: JsonNode) => boolean): boolean {
  const children = node.kind === "array" ? node.items : [...membersOf(node).values()];
  return test(node) || children.some((child) => someWithin(child, test));
}

function allOf<Item>(items: (Item | undefined)[]): Item[] | undefined {
  return items.every((item) => item !== undefined) ? items : undefined;
}
