// A button that opens a small panel, which closes on Escape, on a click elsewhere, or when focus leaves it.

import type { ComponentChildren } from "preact";
import { useId, useRef, useState } from "preact/hooks";

interface PopoverProps {
  /** The button's content. */
  face: ComponentChildren;
  label?: string;
  id?: string;
  class?: string;
  children: (close: () => void) => ComponentChildren;
}

export function Popover({ face, label, id, class: look = "", children }: PopoverProps) {
  const [open, setOpen] = useState(false);
  const panelId = useId();
  const panel = useRef<HTMLDivElement>(null);
  const close = () => panel.current?.hidePopover();
  const closeIfLeft = ({ currentTarget, relatedTarget }: FocusEvent) => {
    if (relatedTarget && !(currentTarget as Node).contains(relatedTarget as Node)) close();
  };
  return (
    <div class="popover" onFocusOut={closeIfLeft}>
      <button
        type="button"
        id={id}
        class={`button ${look}`}
        aria-label={label}
        aria-expanded={open}
        popovertarget={panelId}
      >
        {face}
      </button>
      <div
        id={panelId}
        ref={panel}
        popover="auto"
        onBeforeToggle={(event) => setOpen(event.newState === "open")}
      >
        {open && children(close)}
      </div>
    </div>
  );
}
