// Shows whether new events are arriving, and pauses them.

import type { Feed } from "../state/feed.ts";

const LABELS: Record<Feed["connection"] | "paused", string> = {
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
  const listFailed = feed.error && !feed.loaded;
  const state = paused ? "paused" : listFailed ? "failed" : feed.connection;
  const reconnect = () => (listFailed ? feed.loadMore() : feed.follow());
  const action =
    state === "failed"
      ? { title: "Connect again", onClick: reconnect }
      : { title: paused ? "Resume live updates" : "Pause live updates", onClick: () => onChange(!paused) };
  return (
    <button type="button" class={`button live ${state === "live" ? "on" : state}`} {...action}>
      <span class="dot" />
      {LABELS[state]}
    </button>
  );
}
