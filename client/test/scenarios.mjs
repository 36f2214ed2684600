// What runtimes.test.mjs runs in each runtime. It uses only what they all have, and gives plain data.

import { EdgeAudit } from "../src/index.ts";

const connect = (url, credential) => new EdgeAudit({ url, credential, retry: { retries: 0 } });
const outcome = (call) =>
  call.then(
    () => "done",
    (error) => `${error.name}: ${error.message}`,
  );

/** Writes and reads through each of `urls`. */
export async function redirects({ urls, secret, adminToken, project }) {
  const outcomes = {};
  for (const [name, url] of Object.entries(urls)) {
    const { events } = connect(url, secret);
    outcomes[name] = {
      create: await outcome(events.create({ via: name })),
      batch: await outcome(events.createBatch([{ via: name }])),
      upload: await outcome(events.upload(new Blob([JSON.stringify({ via: name })]))),
      update: await outcome(connect(url, adminToken).projects.update(project, { name })),
      list: await outcome(events.list({ tenant: "acme" })),
    };
  }
  return outcomes;
}

export const list = ({ url, secret }) => outcome(connect(url, secret).events.list());

export async function values({ url, secret }) {
  class Money {
    #cents = 1999;
    toString() {
      return `${this.#cents} cents`;
    }
  }
  class Sealed {
    #content = "lost";
    open() {
      return this.#content;
    }
  }
  const error = Object.assign(new Error("card declined", { cause: new RangeError("limit") }), { code: 51 });
  const looped = new Error("again");
  looped.cause = looped;
  const hidden = [new Sealed(), Promise.resolve(1), new WeakMap(), new Blob(["a"]), new Set([1]).values()];
  const audit = connect(url, secret);
  const { events } = audit.forTenant("acme");
  const { id } = await events.create({
    error,
    several: new AggregateError([new TypeError("one")], "all failed"),
    aborted: new DOMException("stopped", "AbortError"),
    looped,
    http: new Error("404", { cause: new Response() }),
    roles: [new Set(["read"]), new Set(["read", "admin"])],
    byName: new Map([["ada", new Set([1n])]]),
    byNumber: new Map([
      [1, "number"],
      ["1", "text"],
    ]),
    bytes: [
      new Uint8Array([1, 2]),
      new Uint8Array([3]).buffer,
      new DataView(new Uint8Array([4, 5]).buffer, 1),
    ],
    wide: new BigInt64Array([-5n]),
    dates: [new Date(0), new Date(NaN)],
    url: new URL("https://app.example/a?b=1"),
    pattern: /a+/gi,
    headers: new Headers({ "X-Try": "2" }),
    params: new URLSearchParams("a=1&a=2&b=3"),
    numbers: [NaN, Infinity, new Float32Array([-Infinity]), Object(7n)],
    symbol: Symbol("admin"),
    money: new Money(),
    empty: [new (class {})(), Object.create(Object.create(null))],
    hidden,
  });
  const asEvents = hidden.flatMap((value) => [events.create(value), audit.events.createBatch([value])]);
  const refusals = await Promise.all(asEvents.map(outcome));
  return { payload: (await events.get(id)).payload, refusals };
}
