// Counts the commonest values of a facet, so that each count is what a filter by that value lists.

import type { Aggregation, EdgeAudit, FacetName, Selection } from "edge-audit-client";

export interface TopValue {
  name: FacetName;
  value: string;
  count: number;
}

export interface TopValues {
  /** Largest first. It is longer than was asked for if there are more. */
  values: TopValue[];
  /** The events that have no such value. */
  lacking?: number;
  /** The most by which a value that is not listed may pass the last one. */
  countError?: number;
}

/** A facet, or `actor` for each actor by its email or its id. */
export type Grouping = FacetName | "actor";

/** Where an event lists its targets, of which the facets hold only the first. */
const TARGET_PATHS: Partial<Record<Grouping, string>> = {
  target_id: "targets.id",
  target_type: "targets.type",
};
/** One actor may fill several places of a list, with several ids or emails, so longer lists are asked for. */
const NAMES_AN_ACTOR = 4;

export async function countTopValues(
  { events }: EdgeAudit,
  selection: Selection,
  grouping: Grouping,
  max: number,
  signal: AbortSignal,
): Promise<TopValues> {
  // One more group shows that there are more, and another may be the events that lack the field.
  const aggregate = (by: string | string[], limit = max + 2) =>
    events.aggregate({ ...selection, by, limit }, { signal });

  if (grouping === "actor") {
    const groupsBy = (...by: string[]) => aggregate(by, max * NAMES_AN_ACTOR * by.length);
    return mergeActors(
      ...(await Promise.all([
        groupsBy("actor_email"),
        groupsBy("actor_id"),
        groupsBy("actor_email", "actor_id"),
      ])),
    );
  }

  const path = TARGET_PATHS[grouping];
  const [groups, listed] = await Promise.all([aggregate(grouping), path ? aggregate(path) : undefined]);
  let values = valuesOf(groups, grouping);
  if (listed) {
    // A filter matches any of an event's targets, which no grouping counts. So each candidate is counted by one.
    const candidates = new Set(
      largestFirst([...values, ...valuesOf(listed, grouping)]).map(({ value }) => value),
    );
    const recount = async (value: string) => {
      const { count } = await events.count({ ...selection, [grouping]: value }, { signal });
      return { name: grouping, value, count };
    };
    values = await Promise.all([...candidates].slice(0, max + 1).map(recount));
  }
  return { values: largestFirst(values), lacking: missingCount(groups), countError: groups.count_error };
}

/** Lists emails and ids together. Of two names for one actor, it drops one whose events all have the other. */
function mergeActors(byEmail: Aggregation, byId: Aggregation, byBoth: Aggregation): TopValues {
  const emails = new Map(valuesOf(byEmail, "actor_email").map((top) => [top.value, top]));
  const ids = new Map(valuesOf(byId, "actor_id").map((top) => [top.value, top]));
  const kept = new Set([...emails.values(), ...ids.values()]);
  for (const { values, count } of byBoth.data) {
    const [email, id] = [emails.get(values[0] ?? ""), ids.get(values[1] ?? "")];
    if (!email || !id) continue;
    if (id.count === count) kept.delete(id);
    else if (email.count === count) kept.delete(email);
  }
  const countError = Math.max(byEmail.count_error ?? 0, byId.count_error ?? 0);
  return { values: largestFirst([...kept]), lacking: missingCount(byBoth), countError };
}

function valuesOf({ data }: Aggregation, name: FacetName): TopValue[] {
  return data.flatMap(({ values: [value], count }) => (value == null ? [] : [{ name, value, count }]));
}

function missingCount({ data }: Aggregation): number | undefined {
  return data.find(({ values }) => values.every((value) => value === null))?.count;
}

function largestFirst(values: TopValue[]): TopValue[] {
  return values.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count);
}
