// Passes an export's bytes on, and makes sure that a part of one is never taken for the whole.

import { ConnectionError } from "./errors.ts";

export function guardExport(response: Response, signal: AbortSignal | undefined): ReadableStream<Uint8Array> {
  const reader = (response.body ?? new Blob().stream()).getReader();
  const cancel = () => void reader.cancel().catch(() => {});
  const release = () => signal?.removeEventListener("abort", cancel);
  signal?.addEventListener("abort", cancel);

  return new ReadableStream({
    async pull(controller) {
      try {
        const { done, value } = await reader.read();
        signal?.throwIfAborted();
        if (!done) return controller.enqueue(value);
        release();
        controller.close();
      } catch (cause) {
        release();
        signal?.throwIfAborted();
        throw new ConnectionError("The export broke off before its end. Start it again.", { cause });
      }
    },
    cancel() {
      release();
      cancel();
    },
  });
}
