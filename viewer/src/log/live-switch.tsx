// Shows whether new events are arriving, and pauses them.

import type { Feed } from "../state/feed.ts";

const LABELS: Record<Feed["connection"], string> = {
  connecting: "Connecting",
  live: "Live",
  reconnecting: "Reconnecting",
  paused: "Paused",
  failed: "Offline",
};

interface LiveSwitchProps {
  live: boolean;
  feed: Feed;
  onChange: (live: boolean) => void;
}

export function LiveSwitch({ live, feed, onChange }: LiveSwitchProps) {
  const failed = feed.error && !feed.loaded;
  const state = !live ? "paused" : failed ? "failed" : feed.connection;
  return (
    <button
      type="button"
      class={`button live ${state === "live" ? "on" : state}`}
      title={live ? "Pause live updates" : "Resume live updates"}
      onClick={() => onChange(!live)}
    >
      <span class="dot" />
      {LABELS[state]}
    </button>
  );
}
