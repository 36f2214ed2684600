// The reference's building blocks: prose, and lists of parameters or fields.

import { type Api, flatten, type Schema, typeName } from "./openapi.ts";

/** Schemas may refer to themselves. */
const MAX_DEPTH = 5;

/** The Markdown that descriptions use: paragraphs and code spans. */
export function Prose({ text }: { text?: string }) {
  return (
    <>
      {text?.split(/\n{2,}/).map((paragraph) => (
        <p key={paragraph} class="prose">
          {paragraph.split("`").map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}
        </p>
      ))}
    </>
  );
}

export interface Member {
  name: string;
  schema?: Schema;
  description?: string;
  required?: boolean;
}

/** The fields of an object, or of each object in an array. Those that are required come first. */
export function fieldsOf(api: Api, given: Schema | undefined): Member[] {
  const outer = flatten(api, given);
  const { properties = {}, required } = outer.items ? flatten(api, outer.items) : outer;
  return Object.entries(properties)
    .map(([name, schema]) => ({ name, schema, required: required?.includes(name) ?? false }))
    .sort((a, b) => Number(b.required) - Number(a.required));
}

export function Members({ api, members, depth = 0 }: { api: Api; members: Member[]; depth?: number }) {
  if (members.length === 0) return null;
  return (
    <ul class="members">
      {members.map(({ name, schema, description, required }) => {
        const flat = flatten(api, schema);
        return (
          <li key={name}>
            <p class="member">
              <code>{name}</code>
              {schema && <span class="small">{[typeName(api, schema), ...bounds(flat)].join(" · ")}</span>}
              {required && <span class="tag">required</span>}
            </p>
            <Prose text={description ?? flat.description} />
            {depth < MAX_DEPTH && <Fields api={api} schema={schema} depth={depth + 1} />}
          </li>
        );
      })}
    </ul>
  );
}

function Fields({ api, schema, depth }: { api: Api; schema?: Schema; depth: number }) {
  const members = fieldsOf(api, schema);
  if (members.length === 0) return null;
  return (
    <details>
      <summary>Fields</summary>
      <Members api={api} members={members} depth={depth} />
    </details>
  );
}

function bounds({ minimum, maximum, format, default: usual }: Schema): string[] {
  return [
    format === "date-time" || format === "uuid" ? format : "",
    maximum === undefined ? "" : `${minimum ?? "up"} to ${maximum}`,
    usual === undefined ? "" : `default ${JSON.stringify(usual)}`,
  ].filter(Boolean);
}
