// The live feed: new events in order of arrival, across any number of connections, with no gap or repeat.

import { backoffMs, pause, unlessAborted } from "./backoff.ts";
import { isOutage, isRefusal } from "./credential.ts";
import { ApiError, ConnectionError } from "./errors.ts";
import { nodeMember, parseJsonTree } from "./json.ts";
import { Connection, type SocketConstructor } from "./socket.ts";
import type { ReadOptions, Transport } from "./transport.ts";
import type { AuditEvent, LiveParams } from "./types.ts";
import { decode, decodeEvent } from "./wire.ts";

export type LiveStatus = "live" | "reconnecting";

export interface LiveOptions extends ReadOptions {
  /** Told when the feed is ready, and when it has lost its connection. */
  onStatus?: (status: LiveStatus) => void;
}

const CREDENTIAL_ENDED = 4401;
const RESUME_AT_ONCE = 4408;
/**
 * The feed reconnects through an outage of any length. But if the handshake keeps failing while plain HTTP
 * works, waiting will not help, so the feed gives up after this many failures.
 */
const MAX_FAILED_HANDSHAKES = 4;
const HANDSHAKE_ADVICE =
  "The collector answers, but the live feed's WebSocket does not open. Check that `after` is within the log, " +
  "that the project allows this origin and has room for another feed, and that no proxy blocks WebSockets.";

export async function* follow(
  transport: Transport,
  params: LiveParams,
  { signal, onStatus, onWarning }: LiveOptions,
): AsyncGenerator<AuditEvent, void> {
  const Socket: SocketConstructor | undefined = transport.WebSocket ?? globalThis.WebSocket;
  if (!Socket) {
    throw new TypeError('This runtime has no WebSocket. Pass one as the WebSocket option, from "ws" say.');
  }
  let resumeParams = params;
  let hadCredential = false;
  let wasReady = false;
  let failures = 0;
  let failedHandshakes = 0;
  let status: LiveStatus | undefined;
  const report = (next: LiveStatus) => {
    if (next !== status) onStatus?.(next);
    status = next;
  };
  const resumeAfter = (after: number) => {
    resumeParams = { ...params, starting_after: undefined, after };
  };

  while (!signal?.aborted) {
    const url = transport.url("/v1/events/live", resumeParams).replace(/^http/, "ws");
    const credential = transport.credential.get();
    const secret = await unlessAborted(credential, signal).catch((error) => {
      if (!isOutage(error, hadCredential)) throw error;
    });
    if (signal?.aborted) return;
    if (!secret) {
      report("reconnecting");
      await pause(backoffMs(transport.policy, failures++), signal);
      continue;
    }
    hadCredential = true;
    const protocols = ["edge-audit.v1", `bearer.${subprotocolSafe(secret)}`];
    const connection = new Connection(new Socket(url, protocols), transport.timeoutMs);
    const close = () => connection.close();
    signal?.addEventListener("abort", close);
    let opened = false;
    try {
      // The next connection opens only when this one's events are used up. The collector ends each after
      // 4 MiB, so that is the most that a slow consumer leaves waiting here.
      for await (const text of connection.texts()) {
        if (signal?.aborted) return;
        const message = parseJsonTree(text);
        const object = nodeMember(message, "object")?.text;
        if (object === '"ready"') {
          const { after, warnings = [] } = decode<{ after: number; warnings?: string[] }>(message);
          resumeAfter(after);
          for (const warning of wasReady ? [] : warnings) onWarning?.(warning);
          wasReady = true;
          opened = true;
          failures = 0;
          failedHandshakes = 0;
          report("live");
        } else if (object === '"event"') {
          const event = decodeEvent(message);
          resumeAfter(event.sequence);
          yield event;
        }
      }
    } finally {
      signal?.removeEventListener("abort", close);
      close();
    }

    if (signal?.aborted) return;
    if (connection.closeCode === RESUME_AT_ONCE) continue;
    if (connection.closeCode === CREDENTIAL_ENDED && !transport.credential.renew(credential)) {
      const message = "The live feed ended because its credential expired or was revoked.";
      throw new ApiError(message, { status: 401, type: "unauthorized" });
    }
    report("reconnecting");
    if (!opened && (await acceptsOverHttp(transport, resumeParams, signal))) {
      failedHandshakes++;
      if (failedHandshakes > MAX_FAILED_HANDSHAKES) throw new ConnectionError(HANDSHAKE_ADVICE);
    }
    await pause(backoffMs(transport.policy, failures++), signal);
  }
}

/**
 * A WebSocket hides why its handshake failed, so the same request is made over HTTP. Throws the collector's
 * reason if it has one, and gives false if it is not answering.
 */
async function acceptsOverHttp(
  transport: Transport,
  resumeParams: LiveParams,
  signal: AbortSignal | undefined,
) {
  const { starting_after } = resumeParams;
  try {
    await transport.text({ path: "/v1/events/live", query: resumeParams, signal }).catch((error) => {
      // A good request is refused only for not being a WebSocket.
      if (!(error instanceof ApiError && error.param === "Upgrade")) throw error;
    });
    if (starting_after)
      await transport.text({ path: "/v1/events", query: { starting_after, limit: 1 }, signal });
    return true;
  } catch (error) {
    if (error instanceof ApiError && isRefusal(error)) throw error;
    return false;
  }
}

function subprotocolSafe(credential: string): string {
  // Checked here because the WebSocket constructor's own error quotes the secret.
  if (/^[\w!#$%&'*+.^`|~-]+$/.test(credential)) return credential;
  const message = "The live feed takes a key or a viewer token, and this credential is neither.";
  throw new ApiError(message, { status: 401, type: "unauthorized" });
}
