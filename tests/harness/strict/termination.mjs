// Ends an invocation as the limit of CPU time does: at once, with no `catch` or `finally`, in an isolate that lives on.

import { currentInvocation, report } from "./invocation.mjs";

let plan;

/**
 * `kind` is "worker", "head", "volume", "courier" or "alarm". Such an invocation is ended at the `nth` point from
 * now, counted from 1. `at` says what a point is: "import", a call from the wasm to JavaScript, or "microtask", the
 * moment before the wasm's futures are polled. Gives whether the plan before this one was still waiting.
 */
export function arm({ kind, nth, at = "import" }) {
  const wasWaiting = plan !== undefined;
  plan = kind && { kind, nth, at };
  return wasWaiting;
}

export function passPoint(at) {
  if (plan?.at !== at) return;
  const invocation = currentInvocation();
  if (invocation?.kind !== plan.kind || --plan.nth > 0) return;
  plan = undefined;
  report.terminations += 1;
  invocation.ctx.abort("Worker exceeded CPU time limit.");
  // In an object the runtime stops the code at its next check, which a loop provides.
  for (;;);
}
