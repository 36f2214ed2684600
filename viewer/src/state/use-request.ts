// Runs a request for a component, and abandons it when the component no longer wants it.

import { useEffect, useMemo, useState } from "preact/hooks";
import { hasStatus, useViewer } from "./viewer.ts";

export interface Outcome<Value> {
  value?: Value;
  error?: Error;
}

/** Asks again when `inputs` change, and also when `refresh` does, which keeps the old value meanwhile. */
export function useRequest<Value>(
  request: (signal: AbortSignal) => Promise<Value>,
  inputs: unknown[],
  refresh?: unknown,
): Outcome<Value> & { retry: () => void } {
  const { onRefused } = useViewer();
  const [tries, setTries] = useState(0);
  const question = useMemo(() => Symbol(), [...inputs, tries]);
  const [answer, setAnswer] = useState<Outcome<Value> & { question: symbol }>();

  useEffect(() => {
    const stop = new AbortController();
    request(stop.signal).then(
      (value) => stop.signal.aborted || setAnswer({ question, value }),
      (error) => {
        if (stop.signal.aborted) return;
        if (hasStatus(error, 401)) onRefused();
        else setAnswer({ question, error });
      },
    );
    return () => stop.abort();
  }, [question, refresh]);

  // An answer to an earlier question is never shown, not even for one frame: it could be another event's proof.
  return { ...(answer?.question === question ? answer : {}), retry: () => setTries(tries + 1) };
}
