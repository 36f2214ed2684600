// Takes a part of the page out of the document, and puts it back as it was, with its scrolling and focus.

import { type ComponentChildren, createPortal } from "preact";
import { useMemo } from "preact/hooks";

export function Detachable({ detached, children }: { detached: boolean; children: ComponentChildren }) {
  const { box, attach } = useMemo(() => {
    const box = document.createElement("div");
    let restore = () => {};
    const attach = (slot: HTMLElement | null) => {
      slot?.append(box);
      restore();
      return () => {
        restore = savePlace(box);
      };
    };
    return { box, attach };
  }, []);
  return (
    <>
      {!detached && <div ref={attach} />}
      {createPortal(children, box)}
    </>
  );
}

/** The browser forgets both when an element leaves the document. Returns the function that restores them. */
function savePlace(box: HTMLElement): () => void {
  const scrolled = [...box.querySelectorAll("*")]
    .map((element) => ({ element, top: element.scrollTop, left: element.scrollLeft }))
    .filter(({ top, left }) => top !== 0 || left !== 0);
  const focused = box.querySelector<HTMLElement>(":focus");
  return () => {
    for (const { element, top, left } of scrolled) element.scrollTo(left, top);
    // A frame must not take the focus from its host.
    if (document.hasFocus()) focused?.focus({ preventScroll: true });
  };
}
