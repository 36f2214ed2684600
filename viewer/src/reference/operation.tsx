// One route of the reference.

import { Snippet } from "../ui/copy.tsx";
import { requestFor } from "./example.ts";
import { fieldsOf, type Member, Members, Prose } from "./members.tsx";
import { type Api, anchor, flatten, type Message, type Operation, resolve } from "./openapi.ts";

const LOCATIONS = { path: "Path", query: "Query", header: "Headers" };
/** Longer lists start folded: many routes share the same twenty selecting parameters. */
const MAX_UNFOLDED = 10;

export function OperationView({ api, operation }: { api: Api; operation: Operation }) {
  const { method, path, summary, description, parameters = [], requestBody, responses = {} } = operation;
  const body = requestBody && flatten(api, schemaOf(resolve(api, requestBody)));
  const answers = Object.entries(responses).map(([name, given]) => {
    const answer = resolve(api, given);
    return { name, description: answer.description, schema: schemaOf(answer), failed: !/^[123]/.test(name) };
  });
  const errors = answers.filter((answer) => answer.failed);
  return (
    <article class="operation" id={anchor(operation)}>
      <div>
        <h3>{summary ?? path}</h3>
        <p class="endpoint">
          <span class={`method ${method}`}>{method}</span>
          <code>{path}</code>
        </p>
        <Prose text={description} />
        {Object.entries(LOCATIONS).map(([place, title]) => (
          <Part key={place} api={api} title={title} members={parameters.filter((p) => p.in === place)} />
        ))}
        {body && <Part api={api} title="Body" text={body.description} members={fieldsOf(api, body)} />}
        <Part api={api} title="Answer" members={answers.filter((answer) => !answer.failed)} />
        {errors.length > 0 && (
          <details>
            <summary>Errors: {errors.map((error) => error.name).join(", ")}</summary>
            <Members api={api} members={errors.map(({ name, description }) => ({ name, description }))} />
            <Members api={api} members={fieldsOf(api, errors[0]?.schema)} />
          </details>
        )}
      </div>
      <Snippet text={requestFor(api, operation)} />
    </article>
  );
}

function Part({ api, title, text, members }: { api: Api; title: string; text?: string; members: Member[] }) {
  if (!text && members.length === 0) return null;
  const list = <Members api={api} members={members} />;
  return (
    <>
      <h4>{title}</h4>
      <Prose text={text} />
      {members.length <= MAX_UNFOLDED ? (
        list
      ) : (
        <details>
          <summary>{members.map((member) => member.name).join(", ")}</summary>
          {list}
        </details>
      )}
    </>
  );
}

function schemaOf({ content = {} }: Message) {
  return (content["application/json"] ?? Object.values(content)[0])?.schema;
}
