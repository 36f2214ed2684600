// Joins an export's parts into one stream. The stream fails unless the last part arrives, so a truncated
// export is never mistaken for a complete one.

import { backoffMs, pause } from "./backoff.ts";
import { ConnectionError } from "./errors.ts";
import type { ReadOptions, Transport } from "./transport.ts";
import type { ExportParams } from "./types.ts";

const LINE_FEED = 10;
const END_MARK = '{"object":"export_end",';

interface Part {
  lines: Uint8Array;
  nextCursor: string | null;
  /** Only the first part has any. */
  warnings: string[];
}

/** Rejects if the collector refuses the export. A later failure is the stream's. */
export async function streamExport(
  transport: Transport,
  params: ExportParams,
  options: ReadOptions = {},
): Promise<ReadableStream<Uint8Array>> {
  options.signal?.throwIfAborted();
  const stop = new AbortController();
  const { signal } = stop;
  const abort = () => stop.abort(options.signal?.reason);
  const release = () => options.signal?.removeEventListener("abort", abort);
  options.signal?.addEventListener("abort", abort);

  const query = { ...params, end_mark: true, cursor: undefined as string | undefined };
  // The body is read outside of `send`, whose time limit would not suit a large part on a slow line.
  const request = () =>
    transport.send({ path: "/v1/events/export", query, signal }, async (answer) => answer);
  let unread: Response | undefined = await request().catch((error) => {
    release();
    throw error;
  });

  /** A part is passed on only once its end mark has come, so one that is fetched again repeats no line. */
  async function nextPart(): Promise<Part> {
    for (let failures = 0; ; failures++) {
      const response = unread ?? (await request());
      unread = undefined;
      try {
        return splitPart(await readAll(response, signal));
      } catch (error) {
        if (signal.aborted || failures >= transport.policy.retries) throw error;
        await pause(backoffMs(transport.policy, failures), signal);
      }
    }
  }

  return new ReadableStream({
    async pull(controller) {
      try {
        let part: Part;
        do {
          part = await nextPart();
          for (const warning of part.warnings) options.onWarning?.(warning);
          query.cursor = part.nextCursor ?? undefined;
        } while (part.lines.length === 0 && part.nextCursor !== null);
        if (part.lines.length > 0) controller.enqueue(part.lines);
        if (part.nextCursor !== null) return;
        release();
        controller.close();
      } catch (cause) {
        release();
        signal.throwIfAborted();
        throw new ConnectionError("The export broke off before its end. Start it again.", { cause });
      }
    },
    cancel() {
      release();
      stop.abort();
    },
  });
}

async function readAll(response: Response, signal: AbortSignal): Promise<Uint8Array> {
  const body = (response.body ?? new Blob().stream()).pipeThrough(new TransformStream(), { signal });
  return new Uint8Array(await new Response(body).arrayBuffer());
}

function splitPart(bytes: Uint8Array): Part {
  const start = bytes.lastIndexOf(LINE_FEED, -2) + 1;
  const lastLine = new TextDecoder().decode(bytes.subarray(start));
  if (!lastLine.startsWith(END_MARK) || !lastLine.endsWith("\n")) throw new Error("A part has no end mark.");
  const { next_cursor, warnings = [] } = JSON.parse(lastLine);
  return { lines: bytes.subarray(0, start), nextCursor: next_cursor, warnings };
}
