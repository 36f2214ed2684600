// Keeps the credential and the view in step with the address, through links and the Back button.

import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Address, readAddress, writeAddress } from "./address.ts";
import { selectionKey, type View } from "./view.ts";

export function useAddress() {
  const [address, setAddress] = useState(() => readAddress());
  const latest = useRef(address);

  const { go, ...actions } = useMemo(() => {
    const go = (next: Address, step: "push" | "replace") => {
      latest.current = next;
      writeAddress(next, step);
      setAddress(next);
    };
    const change = (patch: Partial<View>) => {
      const before = latest.current.view;
      const view = { ...before, ...patch };
      // Back undoes a search, a filter or opening the panel, but not each step from one row to the next.
      const isStep = selectionKey(view) !== selectionKey(before) || (view.event && !before.event);
      go({ ...latest.current, view }, isStep ? "push" : "replace");
    };
    const signIn = (credential: string | undefined) => go({ ...latest.current, credential }, "replace");
    return { go, change, signIn };
  }, []);

  useLayoutEffect(() => {
    go(latest.current, "replace");
    const follow = () => go(readAddress(latest.current), "replace");
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, [go]);

  return { ...address, ...actions };
}
