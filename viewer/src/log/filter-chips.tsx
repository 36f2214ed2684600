// The filters in force, each with a button that removes it.

import { brief } from "../format/text.ts";
import { ALL_TIME, EVERYTHING } from "../state/view.ts";
import { useViewer } from "../state/viewer.ts";
import { IconButton } from "../ui/icon.tsx";
import { rangeLabel } from "./range-picker.tsx";

export function FilterChips() {
  const { view, change } = useViewer();
  const chips = view.filters.map((filter, index) => ({
    // Two values of one facet select either.
    or: view.filters
      .slice(0, index)
      .some(({ kind, name }) => kind === "facet" && filter.kind === kind && filter.name === name),
    name: brief(filter.name),
    value: brief(filter.value) || '""',
    remove: () => change({ filters: view.filters.filter((other) => other !== filter) }),
  }));
  for (const name of ["query", "schema"] as const) {
    const value = view[name];
    if (value)
      chips.push({ or: false, name, value: brief(value), remove: () => change({ [name]: undefined }) });
  }
  if (!view.range && (view.start_date || view.end_date)) {
    chips.push({ or: false, name: "time", value: rangeLabel(view), remove: () => change(ALL_TIME) });
  }
  if (chips.length === 0) return null;
  return (
    <ul class="chips" aria-label="Filters">
      {chips.map(({ or, name, value, remove }) => (
        <li key={`${name}:${value}`} class="chip">
          <span class="clipped muted">{or ? `or ${name}` : name}</span>
          <bdi class="clipped">{value}</bdi>
          <IconButton icon="close" label={`Remove the filter ${name}: ${value}`} onClick={remove} />
        </li>
      ))}
      <li>
        <button type="button" class="link" onClick={() => change(EVERYTHING)}>
          Clear all
        </button>
      </li>
    </ul>
  );
}
