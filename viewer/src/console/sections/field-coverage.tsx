// How many of the recent events that an alert would watch have the field that it counts by.

import type { EdgeAudit, Project, Selection } from "edge-audit-client";
import { useEffect, useState } from "preact/hooks";
import { brief, counted } from "../../format/text.ts";
import { useAnswer } from "../../state/use-answer.ts";
import { LIMITS } from "../limits.ts";
import { useSession } from "../session.ts";

const RECENT_EVENTS = 100;
const TYPING_PAUSE_MS = 400;

interface Props {
  project: Project;
  where: string;
  by: string;
}

export function FieldCoverage({ project, where, by }: Props) {
  const reader = useSession().client(project.id, "read");
  const typed = JSON.stringify([where, by]);
  const [settled, setSettled] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setSettled(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  // Like the alert, this leaves out the log's notes of reads, unless they are asked for.
  const skipsReads = project.audit_reads && !where.includes("audit.read");
  const selection = { where: where || undefined, query: skipsReads ? "-action:audit.read" : undefined };
  const { value, error } = useAnswer(
    async (signal) => (settled === typed ? countRecent(reader, selection, by, signal) : undefined),
    [typed, settled],
  );

  if (error) return <>The events that have this field could not be counted.</>;
  if (!value) return <>Counting the recent events that have it…</>;
  const { total, lacking } = value;
  if (total === 0) return <>No event matches yet, so this field cannot be checked.</>;
  const having = total - lacking;
  return (
    <span class={lacking > 0 ? "lacking" : undefined}>
      {having.toLocaleString("en")} of {counted(total, "recent event")} {having === 1 ? "has" : "have"}{" "}
      {brief(by)}.{lacking > 0 && " Events without it are counted together, whoever caused them."}
    </span>
  );
}

/** The collector does the counting, so that the field is read exactly as the alert will read it. */
async function countRecent({ events }: EdgeAudit, selection: Selection, by: string, signal: AbortSignal) {
  const { data: recent } = await events.list({ ...selection, limit: RECENT_EVENTS }, { signal });
  const start_date = recent.at(-1)?.timestamp;
  const { total, data } = await events.aggregate(
    { ...selection, start_date, by, limit: LIMITS.aggregateGroups },
    { signal },
  );
  return { total, lacking: data.find(({ values }) => values[0] === null)?.count ?? 0 };
}
