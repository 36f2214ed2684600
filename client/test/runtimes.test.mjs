// Redirects and built-in values differ between runtimes, so they are tried in Node, Chromium and workerd.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";
import { startCollector } from "./collector.mjs";
import { redirects, values } from "./scenarios.mjs";
import { startWorkerd } from "./workerd.mjs";

const { url, project, adminToken } = await startCollector();
const STATUSES = [301, 302, 303, 307, 308];

/** A proxy before the collector. Under `/<status>/<place>` it redirects, and `/` is an empty page. */
const proxy = createServer((request, response) => {
  const [, status, place, rest] = request.url.match(/^\/(\d+)\/(\w+)(.*)/) ?? [];
  if (status) {
    const places = { here: rest, away: url + rest, bare: rest.split("?")[0], login: "/", loop: request.url };
    return response.writeHead(Number(status), { Location: places[place] }).end();
  }
  if (request.url === "/") return response.writeHead(200, { "Content-Type": "text/html" }).end("<p>Sign in");
  const { method, headers } = request;
  const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
  request.pipe(forward(url + request.url, { method, headers, agent: false }, relay));
});
await once(proxy.listen(0, "127.0.0.1"), "listening");
const front = `http://127.0.0.1:${proxy.address().port}`;

const [{ text: bundle }] = buildSync({
  entryPoints: [join(import.meta.dirname, "scenarios.mjs")],
  bundle: true,
  globalName: "scenarios",
  write: false,
}).outputFiles;

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
const page = await browser.newPage();
await page.goto(front);
await page.addScriptTag({ content: bundle });

const workerd = startWorkerd(`${bundle}
  export default { async fetch(request) {
    const [name, input] = await request.json();
    return Response.json(await scenarios[name](input));
  } };`);
const workerUrl = await workerd.ready;
after(() => Promise.all([browser.close(), workerd.dispose(), proxy.close()]));

const RUNTIMES = {
  Node: (name, input) => ({ redirects, values })[name](input),
  Chromium: (...call) => page.evaluate(([name, input]) => globalThis.scenarios[name](input), call),
  workerd: async (...call) => (await fetch(workerUrl, { method: "POST", body: JSON.stringify(call) })).json(),
};

for (const [runtime, run] of Object.entries(RUNTIMES)) {
  test(`in ${runtime}, a call behind a redirect is carried out, or its error names the redirect`, async () => {
    const { id, audit, secret } = await project();
    const routes = STATUSES.flatMap((status) => [`${status}/here`, `${status}/away`]);
    routes.push("302/login", "307/login", "307/loop", "301/bare");
    const urls = Object.fromEntries(routes.map((route) => [route, `${front}/${route}`]));
    const outcomes = await run("redirects", { urls, secret, adminToken, project: id });

    // A browser does not tell a script where a redirect leads, so no write follows one there.
    const posted = runtime === "Chromium" ? [] : ["307/here", "308/here"];
    const patched = runtime === "Chromium" ? [] : [...posted, "301/here", "302/here", "301/bare"];
    const read = STATUSES.map((status) => `${status}/here`);
    const done = { create: posted, batch: posted, upload: posted, update: patched, list: read };
    for (const route of routes) {
      for (const [call, outcome] of Object.entries(outcomes[route])) {
        assert.match(
          outcome,
          done[call].includes(route) ? /^done$/ : /^ApiError: .*redirect/,
          `${call} ${route}`,
        );
      }
    }
    if (runtime !== "Chromium") assert.match(outcomes["301/away"].create, RegExp(`301.*${url}/v1/events`));
    const stored = await Array.fromAsync(
      audit.events.iterate({ order: "arrival" }),
      (event) => event.payload.via,
    );
    assert.deepEqual(
      stored,
      posted.flatMap((route) => [route, route, route]),
    );
  });

  test(`in ${runtime}, a value keeps its content, or leaves a mark`, async () => {
    const { payload, refusals } = await run("values", { url, secret: (await project()).secret });
    // Its other fields differ by runtime.
    const { aborted, hidden, ...rest } = payload;
    assert.deepEqual([aborted.name, aborted.message], ["AbortError", "stopped"]);
    assert.deepEqual(rest, {
      tenant: "acme",
      error: {
        name: "Error",
        message: "card declined",
        code: 51,
        cause: { name: "RangeError", message: "limit" },
      },
      several: {
        name: "AggregateError",
        message: "all failed",
        errors: [{ name: "TypeError", message: "one" }],
      },
      looped: { name: "Error", message: "again", cause: { unwritable: "circular" } },
      http: { name: "Error", message: "404", cause: { unwritable: "Response" } },
      roles: [["read"], ["read", "admin"]],
      byName: { ada: [1] },
      byNumber: [
        [1, "number"],
        ["1", "text"],
      ],
      bytes: [[1, 2], [3], [5]],
      wide: [-5],
      dates: ["1970-01-01T00:00:00.000Z", "Invalid Date"],
      url: "https://app.example/a?b=1",
      pattern: "/a+/gi",
      headers: { "x-try": "2" },
      params: { a: ["1", "2"], b: "3" },
      numbers: ["NaN", "Infinity", ["-Infinity"], 7],
      symbol: "Symbol(admin)",
      money: "1999 cents",
      empty: [{}, {}],
    });
    assert.deepEqual(
      hidden.slice(1, 4),
      ["Promise", "WeakMap", "Blob"].map((unwritable) => ({ unwritable })),
    );
    assert.equal(hidden.filter(({ unwritable }) => unwritable).length, 5);
    assert.equal(refusals.length, 10);
    for (const refusal of refusals) assert.match(refusal, /^TypeError: .*shows no content/);
  });
}

test("a page whose origin the project does not allow is told to look there", async () => {
  const { secret } = await project({ allowed_origins: ["https://*.example.com"] });
  assert.equal(
    await RUNTIMES.Chromium("list", { url, secret }),
    `ConnectionError: The collector at ${url} could not be reached. If it is up, check that the project's allowed_origins has ${front}.`,
  );
});
