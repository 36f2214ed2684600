// Keeps one session for as long as each new credential reads the same events as the last.

import { useEffect, useMemo, useReducer, useRef, useState } from "preact/hooks";
import { askHostForToken, EMBEDDED } from "./host.ts";
import { Session } from "./session.ts";

/** A frame's host has this long to answer with a new token before the events leave the screen. */
const RENEWAL_MS = 2000;

/** `signIns` counts the times that a credential was given, so that giving the same one again tries it again. */
export function useSession(credential: string | undefined, signIns: number) {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const current = useRef<Session>(undefined);

  const session = useMemo(() => {
    const onChange = (changed: Session) => {
      if (changed === current.current && changed.state !== "open") askHostForToken();
      redraw();
    };
    if (!credential || !/^[!-~]+$/.test(credential)) current.current = undefined;
    else if (current.current?.canContinueWith(credential)) void current.current.renew(credential);
    else current.current = new Session(credential, onChange);
    return current.current;
  }, [credential, signIns]);

  const isRefused = session?.state !== "open";
  const [isLate, setLate] = useState(false);
  useEffect(() => {
    setLate(false);
    const timer = isRefused ? setTimeout(() => setLate(true), RENEWAL_MS) : undefined;
    return () => clearTimeout(timer);
  }, [isRefused]);

  return { session, isLocked: !session || (isRefused && (isLate || !EMBEDDED)) };
}
