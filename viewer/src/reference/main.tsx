// The API reference: the collector's own OpenAPI document, as a page.

import { render } from "preact";
import { Failure } from "../ui/notice.tsx";
import { Prose } from "./members.tsx";
import { type Api, anchor, groups } from "./openapi.ts";
import { OperationView } from "./operation.tsx";
import { Variables } from "./variables.tsx";

function Reference({ api }: { api: Api }) {
  const sections = groups(api);
  return (
    <div class="reference">
      <header class="masthead">
        <img src="/icon.svg" alt="" width="24" height="24" />
        <h1>API reference</h1>
        <a href="/viewer">Viewer</a>
        <a href="/openapi.json">OpenAPI</a>
      </header>
      <nav class="routes" aria-label="Routes">
        {sections.map(({ name, operations }) => (
          <div key={name}>
            <p>{name}</p>
            {operations.map((operation) => (
              <a key={anchor(operation)} href={`#${anchor(operation)}`}>
                <span class={`method ${operation.method}`}>{operation.method}</span>
                <span class="clipped">{operation.summary ?? operation.path}</span>
              </a>
            ))}
          </div>
        ))}
      </nav>
      <main>
        <h2>
          {api.info.title} <span class="tag">{api.info.version}</span>
        </h2>
        <Prose text={api.info.description} />
        <Variables />
        {sections.map(({ name, description, operations }) => (
          <section key={name}>
            <h2>{name}</h2>
            <Prose text={description} />
            {operations.map((operation) => (
              <OperationView key={anchor(operation)} api={api} operation={operation} />
            ))}
          </section>
        ))}
      </main>
    </div>
  );
}

async function show(root: HTMLElement): Promise<void> {
  try {
    const response = await fetch("/openapi.json");
    if (!response.ok) throw new Error(`/openapi.json answered ${response.status}.`);
    render(<Reference api={await response.json()} />, root);
    // The browser looked for the anchor before it existed.
    document.getElementById(location.hash.slice(1))?.scrollIntoView();
  } catch (error) {
    const title = "The reference could not be loaded";
    render(<Failure title={title} error={error as Error} retry={() => show(root)} />, root);
  }
}

void show(document.getElementById("root") as HTMLElement);
