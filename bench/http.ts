// The load generator: plain node:http on kept-alive loopback connections, which costs far less than fetch.
import { Agent, type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { Failure } from "../scripts/shell.ts";

/** A read of a log that is being moved may take minutes. */
const SILENCE_MILLIS = 900_000;

// The runtime closes an idle connection after 5 s. Closing it first avoids a race with the next request.
const agent = new Agent({ keepAlive: true, timeout: 2_000 });

/** Where to send, and as whom. */
export interface Endpoint {
  url: string;
  credential: string;
}

/** A POST if there is a body. Any answer but 200 ends the benchmark: a refusal must never count as speed. */
export async function open(
  to: Endpoint,
  path: string,
  body?: Buffer | string,
  extraHeaders?: Record<string, string>,
): Promise<IncomingMessage> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = {
      authorization: `Bearer ${to.credential}`,
      "content-type": "application/json",
      ...extraHeaders,
    };
    const options = { agent, headers, method: body !== undefined ? "POST" : "GET", timeout: SILENCE_MILLIS };
    const sent = request(to.url + path, options, resolve);
    sent.on("timeout", () => sent.destroy(new Failure(`${path} was silent for ${SILENCE_MILLIS} ms.`)));
    sent.on("error", reject).end(body);
  });
  if (response.statusCode === 200) return response;
  throw new Failure(`${path} answered ${response.statusCode}: ${await buffer(response)}`);
}

export async function send(
  to: Endpoint,
  path: string,
  body?: Buffer | string,
  extraHeaders?: Record<string, string>,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of await open(to, path, body, extraHeaders)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export async function ask<T>(to: Endpoint, path: string, body?: object): Promise<T> {
  return JSON.parse(String(await send(to, path, body && JSON.stringify(body))));
}

/** The log as a viewer token for one tenant sees it. */
export async function restrict<Log extends Endpoint>(log: Log, tenant: string): Promise<Log> {
  const { token } = await ask<{ token: string }>(log, "/v1/viewer_tokens", { tenant });
  return { ...log, credential: token };
}

/** Runs `task` on every item, `connections` at a time. */
export async function inParallel<T>(
  connections: number,
  items: Iterable<T>,
  task: (item: T) => Promise<unknown>,
) {
  const queue = Iterator.from(items);
  const drain = async () => {
    for (const item of queue) await task(item);
  };
  await Promise.all(Array.from({ length: connections }, drain));
}
