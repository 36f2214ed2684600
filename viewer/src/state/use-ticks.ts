// Counts the passing of time, for what must be asked again though no event has arrived.

import { useEffect, useReducer } from "preact/hooks";

/** Goes up every `ms` while the page can be seen, and when it comes back into sight. */
export function useTicks(ms: number): number {
  const [ticks, tick] = useReducer<number, void>((count) => count + Number(!document.hidden), 0);
  useEffect(() => {
    const onTime = () => tick();
    const timer = setInterval(onTime, ms);
    document.addEventListener("visibilitychange", onTime);
    return () => {
      clearInterval(timer);
      document.removeEventListener("visibilitychange", onTime);
    };
  }, [ms]);
  return ticks;
}
