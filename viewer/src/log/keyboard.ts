// The page's keyboard shortcuts.

import { useLayoutEffect } from "preact/hooks";
import { useViewer } from "../state/viewer.ts";

/** The button that opens an event, if its row is loaded. */
export function rowButton(id: string): HTMLElement | null {
  return document.querySelector(`tr[data-id="${CSS.escape(id)}"] .open`);
}

/** Lets the keys scroll the open event. */
export function focusEvent(): void {
  document.querySelector<HTMLElement>(".panel-body")?.focus();
}

export function useShortcuts(): void {
  const { view, change } = useViewer();

  useLayoutEffect(() => {
    const move = (by: number) => {
      const rows = [...document.querySelectorAll<HTMLElement>("tr[data-id]")];
      const focused = rows.findIndex((row) => row.contains(document.activeElement));
      const from = focused < 0 ? rows.findIndex((row) => row.dataset.id === view.event) : focused;
      const id = rows[from < 0 ? 0 : from + by]?.dataset.id;
      if (!id) return;
      if (document.activeElement?.closest(".panel")) {
        focusEvent();
        rowButton(id)?.scrollIntoView({ block: "nearest" });
      } else rowButton(id)?.focus();
      if (view.event) change({ event: id });
    };
    const actions: Record<string, (() => void) | undefined> = {
      "/": () => document.getElementById("search")?.focus(),
      "?": () => document.getElementById("help")?.click(),
      j: () => move(1),
      k: () => move(-1),
      Escape: () => change({ event: undefined }),
    };
    const onKey = (event: KeyboardEvent) => {
      const target = event.target as HTMLElement;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key === "Escape" && document.querySelector(":popover-open")) return;
      if (target.id === "search" && event.key === "Escape" && !event.isComposing) {
        // It leaves the box. The browser would empty it.
        target.blur();
      } else if (target.closest("input, select")) {
        if (target.id === "search" && event.key === "ArrowDown") move(1);
        return;
      }
      // Elsewhere the arrows keep their own work, such as scrolling the panel.
      const arrows: Record<string, string> = target.closest("tr[data-id]")
        ? { ArrowDown: "j", ArrowUp: "k" }
        : {};
      const action = actions[arrows[event.key] ?? event.key];
      if (!action) return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, [view.event, change]);
}
