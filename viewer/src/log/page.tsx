// The signed-in page: controls above, the histogram and the rows below, and the open event beside them.

import { useMemo, useState } from "preact/hooks";
import { DetailPanel } from "../detail/panel.tsx";
import { useFeed } from "../state/use-feed.ts";
import { selectionKey, toSelection } from "../state/view.ts";
import { useViewer } from "../state/viewer.ts";
import { ExportMenu } from "./export-menu.tsx";
import { FilterChips } from "./filter-chips.tsx";
import { Header } from "./header.tsx";
import { Histogram } from "./histogram.tsx";
import { useShortcuts } from "./keyboard.ts";
import { LiveSwitch } from "./live-switch.tsx";
import { RangePicker } from "./range-picker.tsx";
import { Results } from "./results.tsx";
import { SearchBox } from "./search-box.tsx";

export function LogPage() {
  const { view } = useViewer();
  const key = selectionKey(view);
  const selection = useMemo(() => toSelection(view), [key]);
  const [live, setLive] = useState(true);
  const feed = useFeed(selection, live);
  useShortcuts();

  const hasRows = feed.rows.length > 0;
  const loading = !feed.loaded && !feed.error;
  return (
    <div class={view.event ? "app with-panel" : "app"}>
      <Header />
      <main class="workspace">
        <div class="log">
          <div class="toolbar">
            <SearchBox />
            <RangePicker />
            <LiveSwitch live={live} feed={feed} onChange={setLive} />
            <ExportMenu selection={selection} />
          </div>
          <FilterChips />
          {(hasRows || loading) && <Histogram selection={selection} arrivals={feed.arrivals} />}
          <Results key={key} feed={feed} />
        </div>
        {view.event && <DetailPanel id={view.event} rows={feed.rows} />}
      </main>
    </div>
  );
}
