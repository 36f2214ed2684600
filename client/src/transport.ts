// One HTTP exchange with the collector: credentials, timeouts, retries and errors.

import {
  backoffMs,
  pause,
  type RetryOptions,
  type RetryPolicy,
  retryAfterMs,
  retryPolicy,
  wholeNumber,
} from "./backoff.ts";
import { ApiError, ConnectionError, EdgeAuditError, isTransient } from "./errors.ts";
import { type JsonNode, parseJsonTree } from "./json.ts";
import type { SocketConstructor } from "./socket.ts";
import { encodeQuery } from "./wire.ts";

export interface ClientOptions {
  /** Where the collector is, such as `https://audit.example.com`. */
  url: string | URL;
  /**
   * A key, a viewer token or the admin token. A function is asked for one at first and again whenever
   * the collector refuses the last, which lets a page outlive its viewer tokens.
   */
  credential: string | (() => string | Promise<string>);
  retry?: RetryOptions;
  /** The limit on each try. Default 30,000. */
  timeoutMs?: number;
  /** Replaces the global `fetch`, for a service binding say. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Replaces the global `WebSocket`. Node 20 has none: pass the one from the `ws` package. */
  WebSocket?: SocketConstructor;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  /** Random by default, and the same on each retry. Give your own to be safe across restarts too. */
  idempotencyKey?: string;
}

export interface Call extends CallOptions {
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: object;
  body?: string | Blob;
  idempotencyKey?: string;
  ifMatch?: string;
  /** A repeat would not do the same as the first try, so only a refusal by the rate limiter is retried. */
  unrepeatable?: boolean;
}

export class Transport {
  readonly policy: RetryPolicy;
  readonly timeoutMs: number;
  readonly WebSocket: SocketConstructor | undefined;
  readonly #base: string;
  readonly #source: ClientOptions["credential"];
  readonly #fetch: NonNullable<ClientOptions["fetch"]>;
  #credential: Promise<string> | undefined;

  constructor(options: ClientOptions) {
    this.#base = baseUrl(options.url);
    this.#source =
      typeof options.credential === "function" ? options.credential : validateCredential(options.credential);
    // Called through an arrow because browsers and Workers refuse a `fetch` with another `this`.
    const custom = options.fetch;
    this.#fetch = (url, init) => (custom ?? fetch)(url, init);
    this.policy = retryPolicy(options.retry);
    this.timeoutMs = wholeNumber("timeoutMs", options.timeoutMs ?? 30_000, 1);
    this.WebSocket = options.WebSocket;
  }

  url(path: string, query: object = {}): string {
    return this.#base + path + encodeQuery(query);
  }

  credential(): Promise<string> {
    const source = this.#source;
    if (typeof source === "string") return Promise.resolve(source);
    this.#credential ??= Promise.resolve()
      .then(source)
      .then(validateCredential)
      .catch((error) => {
        this.#credential = undefined;
        throw error;
      });
    return this.#credential;
  }

  /** Drops a refused credential, and tells whether another can be had. Calls refused together share one renewal. */
  renew(refused: Promise<string>): boolean {
    if (this.#credential === refused) this.#credential = undefined;
    return typeof this.#source === "function";
  }

  json(call: Call): Promise<JsonNode> {
    return this.send(call, readJson);
  }

  text(call: Call): Promise<string> {
    return this.send(call, (response) => response.text());
  }

  /** Sends the call until `read` has taken a good answer, or there is no use in trying again. */
  async send<Result>(call: Call, read: (response: Response) => Promise<Result>): Promise<Result> {
    let renewed = false;
    for (let failures = 0; ; ) {
      const credential = this.credential();
      try {
        return await this.#attempt(call, await credential, read);
      } catch (error) {
        if (!(error instanceof EdgeAuditError)) throw error;
        if (error instanceof ApiError && error.status === 401 && !renewed && this.renew(credential)) {
          renewed = true;
          continue;
        }
        const wait = this.#waitBeforeRetry(call, error, failures++);
        if (wait === undefined) throw Object.assign(error, { idempotencyKey: call.idempotencyKey });
        await pause(wait, call.signal);
      }
    }
  }

  #waitBeforeRetry(call: Call, error: EdgeAuditError, failures: number): number | undefined {
    if (failures >= this.policy.retries || !isTransient(error)) return undefined;
    const refusal = error instanceof ApiError ? error : undefined;
    if (call.unrepeatable && refusal?.status !== 429) return undefined;
    const asked = refusal?.retryAfterMs ?? 0;
    return asked > this.policy.maxDelayMs ? undefined : asked + backoffMs(this.policy, failures);
  }

  async #attempt<Result>(call: Call, credential: string, read: (response: Response) => Promise<Result>) {
    call.signal?.throwIfAborted();
    const url = this.url(call.path, call.query);
    const headers = new Headers({ Authorization: `Bearer ${credential}` });
    if (call.body !== undefined) headers.set("Content-Type", "application/json");
    if (call.idempotencyKey !== undefined) headers.set("Idempotency-Key", call.idempotencyKey);
    if (call.ifMatch !== undefined) headers.set("If-Match", call.ifMatch);

    const stop = new AbortController();
    const abort = () => stop.abort();
    const timer = setTimeout(abort, this.timeoutMs);
    call.signal?.addEventListener("abort", abort);
    try {
      const { method = "GET", body } = call;
      const response = await this.#fetch(url, { method, headers, body, signal: stop.signal });
      if (!response.ok) throw await readApiError(response);
      return await read(response);
    } catch (cause) {
      call.signal?.throwIfAborted();
      if (cause instanceof EdgeAuditError) throw cause;
      const what = stop.signal.aborted
        ? `did not answer within ${this.timeoutMs} ms`
        : "could not be reached";
      throw new ConnectionError(`The collector at ${this.#base} ${what}.`, { cause });
    } finally {
      clearTimeout(timer);
      call.signal?.removeEventListener("abort", abort);
    }
  }
}

function baseUrl(given: string | URL): string {
  const url = /^https?:\/\/[^/]/i.test(String(given)) ? new URL(given) : undefined;
  if (!url) throw new TypeError('url must be the collector\'s address, such as "https://audit.example.com".');
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function validateCredential(credential: unknown): string {
  // Checked here because the error that `fetch` gives for a bad header quotes the secret.
  const text = typeof credential === "string" ? credential.trim() : "";
  if (/^[\x20-\x7e]+$/.test(text)) return text;
  throw new TypeError("credential must be a key, a viewer token or the admin token, in printable ASCII.");
}

export async function readJson(response: Response): Promise<JsonNode> {
  const text = await response.text();
  try {
    return parseJsonTree(text);
  } catch {
    throw unexpected(response, "with something other than JSON");
  }
}

async function readApiError(response: Response): Promise<ApiError> {
  const body = await response.json().catch(() => undefined);
  const { type, message, param, position } = body?.error ?? {};
  if (typeof type !== "string" || typeof message !== "string")
    return unexpected(response, "without a reason");
  return new ApiError(message, {
    ...errorDetails(response),
    type: type as ApiError["type"],
    param,
    position,
  });
}

function unexpected(response: Response, how: string): ApiError {
  const message = `The server answered ${response.status} ${how}. Check that the URL leads to the collector.`;
  return new ApiError(message, { ...errorDetails(response), type: "unexpected_response" });
}

function errorDetails({ status, headers }: Response) {
  const requestId = headers.get("Request-Id") ?? undefined;
  return { status, requestId, retryAfterMs: retryAfterMs(headers.get("Retry-After")) };
}
