// Shows whether new events are arriving, and pauses them.

import type { Feed } from "../state/use-search.ts";

const LABELS: Record<Feed["status"] | "paused", string> = {
  loading: "Connecting",
  connecting: "Connecting",
  live: "Live",
  reconnecting: "Reconnecting",
  paused: "Paused",
  failed: "Offline",
};

interface LiveSwitchProps {
  paused: boolean;
  feed: Feed;
  onChange: (paused: boolean) => void;
}

export function LiveSwitch({ paused, feed, onChange }: LiveSwitchProps) {
  const state = paused ? "paused" : feed.loadError ? "failed" : feed.status;
  const action =
    state === "failed"
      ? { title: "Connect again", onClick: feed.refresh }
      : { title: paused ? "Resume live updates" : "Pause live updates", onClick: () => onChange(!paused) };
  return (
    <button type="button" class={`button live ${state === "live" ? "on" : state}`} {...action}>
      <span class="dot" />
      {LABELS[state]}
    </button>
  );
}
