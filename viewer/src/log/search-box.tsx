// The search field, with help on its syntax and on the keyboard.

import { useLayoutEffect, useState } from "preact/hooks";
import { useViewer } from "../state/viewer.ts";
import { Icon } from "../ui/icon.tsx";
import { Popover } from "../ui/popover.tsx";

const SYNTAX = [
  ["login failed", "Both words, in any value"],
  ['"login failed"', "The exact phrase"],
  ["user.*", "* stands for any characters"],
  ["action:user.login", "A field with that value"],
  ["login -failed", "Without a word"],
  ["created OR deleted", "Either word"],
] as const;

const KEYS = [
  [["/"], "Search"],
  [["J", "K"], "Next, previous"],
  [["Enter"], "Open the event"],
  [["Esc"], "Close"],
] as const;

export function SearchBox() {
  const { view, change } = useViewer();
  const [text, setText] = useState(view.query ?? "");
  useLayoutEffect(() => setText(view.query ?? ""), [view.query]);
  const search = (query: string) => change({ query: query.trim() || undefined, event: undefined });
  const submit = (event: Event) => {
    event.preventDefault();
    search(text);
  };
  const edit = (next: string) => {
    setText(next);
    if (next === "" && view.query) search("");
  };

  return (
    <search class="search">
      <form onSubmit={submit}>
        <Icon name="search" />
        <input
          id="search"
          type="search"
          aria-label="Search events"
          placeholder="Search events"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          value={text}
          onInput={(event) => edit(event.currentTarget.value)}
        />
        <kbd>{text === (view.query ?? "") ? "/" : "Enter"}</kbd>
      </form>
      <Popover id="help" face={<Icon name="help" />} label="Search help" class="quiet square">
        {(close) => (
          <Help
            onPick={(example) => {
              close();
              setText(example);
              document.getElementById("search")?.focus();
            }}
          />
        )}
      </Popover>
    </search>
  );
}

function Help({ onPick }: { onPick: (example: string) => void }) {
  return (
    <div class="help">
      <h2>Search</h2>
      {SYNTAX.map(([example, meaning]) => (
        <button key={example} type="button" class="menu-item" onClick={() => onPick(example)}>
          <code>{example}</code>
          <span class="muted">{meaning}</span>
        </button>
      ))}
      <p class="small">Case and accents do not matter. Click any value in the log to filter by it.</p>
      <ul class="keys" aria-label="Keyboard">
        {KEYS.map(([keys, meaning]) => (
          <li key={meaning}>
            {keys.map((key) => (
              <kbd key={key}>{key}</kbd>
            ))}
            {meaning}
          </li>
        ))}
      </ul>
    </div>
  );
}
