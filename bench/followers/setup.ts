// Gives a log its alerts, sinks and feeds.
import { EventEmitter } from "node:events";
import { Failure } from "../../scripts/shell.ts";
import { ask, type Endpoint } from "../http.ts";
import type { Log } from "../runtime.ts";
import type { Receiver } from "./receiver.ts";

/**
 * An alarm that is further off than this is no work that a write has left: it is a token's expiry, or the
 * fallback in case a delivery is lost.
 */
export const HORIZON_MILLIS = 10_000;

const TOKEN_SECONDS = 86_400;

/** A condition that no event meets, and another for each number. */
export const absentAction = (number: number) => `action:never.${number}`;

export function addAlert(log: Log, { url }: Receiver, where: string): Promise<unknown> {
  const rule = { name: "bench", where, threshold: 1, window_seconds: 600, url };
  return ask(log, `/v1/projects/${log.id}/alerts`, rule);
}

export async function addIdleAlerts(log: Log, receiver: Receiver, count: number): Promise<void> {
  for (let number = 0; number < count; number++) await addAlert(log, receiver, absentAction(number));
}

export function addSink(log: Log, { url }: Receiver, where?: string): Promise<unknown> {
  return ask(log, `/v1/projects/${log.id}/sinks`, { type: "webhook", url, where });
}

/** Live feeds, counted together. It emits "arrival" for each event that one of them gets. */
export class Feeds extends EventEmitter {
  received = 0;
  #sockets: WebSocket[] = [];

  /** Resolves once the feed is ready. */
  open(reader: Endpoint, where?: string): Promise<void> {
    const query = where ? `?where=${encodeURIComponent(where)}` : "";
    const url = `${reader.url.replace("http", "ws")}/v1/events/live${query}`;
    const socket = new WebSocket(url, ["edge-audit.v1", `bearer.${reader.credential}`]);
    this.#sockets.push(socket);
    return new Promise((resolve, reject) => {
      socket.onerror = () => reject(new Failure("A live feed was refused."));
      // The first message says only that the feed is ready.
      socket.onmessage = () => {
        socket.onmessage = () => {
          this.received += 1;
          this.emit("arrival");
        };
        resolve();
      };
    });
  }

  /** Each under a viewer token that is restricted to its tenant. */
  async openForTenants(log: Log, tenants: string[]): Promise<void> {
    for (const tenant of tenants) {
      const restriction = { tenant, expires_in: TOKEN_SECONDS };
      const { token } = await ask<{ token: string }>(log, "/v1/viewer_tokens", restriction);
      await this.open({ url: log.url, credential: token });
    }
  }

  /** A feed that was closed costs nothing, which must never count as speed. */
  assertOpen(): void {
    if (this.#sockets.some((socket) => socket.readyState !== WebSocket.OPEN)) {
      throw new Failure("A live feed was closed during the measurement.");
    }
  }
}
