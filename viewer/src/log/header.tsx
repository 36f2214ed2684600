// The page's name, and the settings that change how it looks and not what it selects.

import { useRef } from "preact/hooks";
import { EMBEDDED } from "../state/host.ts";
import { useViewer } from "../state/viewer.ts";
import { IconButton } from "../ui/icon.tsx";
import { ThemeSwitch } from "../ui/theme-switch.tsx";

export function Header() {
  const { view, change, signOut } = useViewer();
  // A zone that a link brought stays on offer after the reader has tried another.
  const { current: zones } = useRef(
    new Map([
      ["local", "Local"],
      ["utc", "UTC"],
    ]),
  );
  if (!zones.has(view.tz)) zones.set(view.tz, view.tz.replace(/.*\//, "").replaceAll("_", " "));
  return (
    <header class="masthead">
      {!EMBEDDED && <img src="/icon.svg" alt="" width="24" height="24" />}
      <h1>Audit log</h1>
      <fieldset class="segments" aria-label="Time zone">
        {[...zones].map(([tz, label]) => (
          <button
            key={tz}
            type="button"
            class="clipped"
            aria-pressed={view.tz === tz}
            onClick={() => change({ tz })}
          >
            {label}
          </button>
        ))}
      </fieldset>
      <ThemeSwitch theme={view.theme} onChange={(theme) => change({ theme })} />
      {!EMBEDDED && <IconButton icon="signOut" label="Sign out" onClick={signOut} />}
    </header>
  );
}
