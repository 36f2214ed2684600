// Notices when the runtime has stopped the wasm halfway, as it does to a request that passes its limit of CPU time.
//
// The runtime runs no `catch` or `finally` then, drops the waiting microtasks, and goes on using the isolate. The
// wasm's memory is left in the middle of a change, and its futures would never be polled again.
//
// scripts/worker.ts makes wasm-bindgen's glue take `Instance`, `queueMicrotask` and the `abort…` functions from here.

/** How often work that is under way checks that its wasm is still there. */
export const WATCH_MILLIS = 1000;

let instancesMade = 0;
/** Calls into the wasm that have not returned. Between two events, there are none unless one was stopped. */
let openCalls = 0;
/** The wasm's microtasks are numbered. These are the last that was queued, and the last that has started. */
let lastQueued = 0;
let lastStarted = 0;

function counted(call: (...parts: unknown[]) => unknown): (...parts: unknown[]) => unknown {
  return (...parts) => {
    openCalls += 1;
    try {
      return call(...parts);
    } finally {
      openCalls -= 1;
    }
  };
}

class CountedInstance {
  readonly exports: Record<string, unknown> = {};

  constructor(module: WebAssembly.Module, imports: WebAssembly.Imports) {
    instancesMade += 1;
    const { Instance } = WebAssembly;
    for (const [name, value] of Object.entries(new Instance(module, imports).exports)) {
      this.exports[name] = typeof value === "function" ? counted(value as () => unknown) : value;
    }
  }
}

/** By a promise, since the runtime's `queueMicrotask` wraps each callback in a native object, at many times the cost. */
function queueCountedMicrotask(pollFutures: () => void): void {
  const number = ++lastQueued;
  Promise.resolve().then(() => {
    if (openCalls > 0) return;
    lastStarted = Math.max(lastStarted, number);
    try {
      counted(pollFutures)();
    } catch (error) {
      reportError(error);
    }
  });
}

export { CountedInstance as "WebAssembly.Instance", queueCountedMicrotask as queueMicrotask };

/** Calls `restart` if the wasm was stopped. It must not be called from inside the wasm. */
export async function ifInterrupted(restart: () => void): Promise<void> {
  const queued = lastQueued;
  // Microtasks run in order, so after this one any that was queued before has started, or is lost.
  await undefined;
  if (openCalls === 0 && lastStarted >= queued) return;
  openCalls = 0;
  lastStarted = lastQueued;
  restart();
}

/** Calls `onLost` if the wasm that runs now is stopped or restarted. Gives the function that ends the watch. */
function watchWasm(onLost: () => void): () => void {
  const instance = instancesMade;
  const watch = setInterval(() => {
    if (instancesMade !== instance || openCalls > 0) onLost();
  }, WATCH_MILLIS);
  return () => clearInterval(watch);
}

/** The wasm writes a large answer in the background. Should it be lost, the reader must hear that nothing follows. */
export function abortAnswerIfWasmRestarts(writer: WritableStreamDefaultWriter): void {
  const stop = watchWasm(() => writer.abort("the wasm was restarted").then(stop, stop));
  writer.closed.then(stop, stop);
}

/** The wasm keeps a request's time limit. Should it be lost, a host that hangs would hold the connection for good. */
export function abortRequestIfWasmRestarts(controller: AbortController): void {
  const stop = watchWasm(() => controller.abort());
  controller.signal.addEventListener("abort", stop);
}
