// Passes an export's bytes on, and makes sure that a part of one is never taken for the whole.

import { concat } from "./bytes.ts";
import { ConnectionError } from "./errors.ts";

/** How the collector ends a failed export. It also breaks the connection, but a proxy may hide that. */
const LAST_LINE_OF_FAILURE = /(^|\n)"EXPORT FAILED[^"\r\n]*\n$/;
const TAIL_BYTES = 256;

export function guardExport(response: Response, signal: AbortSignal | undefined): ReadableStream<Uint8Array> {
  const reader = (response.body ?? new Blob().stream()).getReader();
  const cancel = () => void reader.cancel().catch(() => {});
  const release = () => signal?.removeEventListener("abort", cancel);
  signal?.addEventListener("abort", cancel);

  let tail = concat();

  return new ReadableStream({
    async pull(controller) {
      try {
        const { done, value } = await reader.read();
        signal?.throwIfAborted();
        if (!done) {
          tail = concat(tail, value.subarray(-TAIL_BYTES)).slice(-TAIL_BYTES);
          return controller.enqueue(value);
        }
        const failure = LAST_LINE_OF_FAILURE.exec(new TextDecoder().decode(tail));
        if (failure) throw new Error(failure[0].trim());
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
