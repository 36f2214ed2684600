// `binding` and `fromRequest`, in a Worker that runs beside the collector on workerd.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { buildSync } from "esbuild";
import { config, SECRETS, startMiniflare, workerOptions } from "../../tests/harness/miniflare.mjs";
import { EdgeAudit, fromRequest } from "../src/index.ts";

const entryPoints = [join(import.meta.dirname, "binding-app.mjs")];
const app = {
  name: "app",
  modules: true,
  script: buildSync({ entryPoints, bundle: true, format: "esm", write: false }).outputFiles[0].text,
  compatibilityDate: config.compatibility_date,
  bindings: SECRETS,
  serviceBindings: { AUDIT: config.name },
  outboundService: () => new Response("The app has only its binding.", { status: 418 }),
};
const miniflare = startMiniflare([app, workerOptions({ vars: {} })]);
after(() => miniflare.dispose());

async function run(scenario, init) {
  const answer = await miniflare.dispatchFetch(`http://127.0.0.1/${scenario}`, init);
  const text = await answer.text();
  assert.equal(answer.status, 200, text);
  return JSON.parse(text);
}

test("writes, reads, proofs and exports go through the binding", async () => {
  const [listed, exported] = await run("calls");
  assert.deepEqual(listed, [0, 1]);
  assert.deepEqual(exported, [0, 1]);
});

test("the live feed goes through the binding, reconnects, and ends with its key", async () => {
  const { seen, end, connections } = await run("live");
  assert.deepEqual([seen, connections], [[0, 1, 2, 3], 2]);
  assert.match(end, /^ApiError: .*revoked/);
  assert.match(await run("refusedFeed"), /^ApiError: .*where/);
});

test("links lead to the url that is given beside the binding", async () => {
  const { token, alert } = await run("links?url=https://audit.example/behind/a/proxy");
  assert.equal(token.url, `https://audit.example/viewer#token=${token.token}`);
  assert.equal(alert, "no error");
});

test("without a url, no link holds a made-up host", async () => {
  const { token, url, alert } = await run("links");
  assert.match(token.token, /^eav_/);
  assert.ok(!("url" in token));
  for (const error of [url, alert]) assert.match(error, /^TypeError: .*url, beside binding/);
});

test("a binding that is missing, is none, or fails, is named", async () => {
  const credential = "eak_1";
  for (const binding of [undefined, null, "edge-audit", {}]) {
    assert.throws(() => new EdgeAudit({ binding, credential }), /binding must be a service binding/);
  }
  const binding = { fetch: () => Promise.reject(new Error("gone")) };
  assert.throws(() => new EdgeAudit({ binding, credential, fetch }), /takes the place of fetch/);
  await assert.rejects(new EdgeAudit({ binding, credential, retry: { retries: 0 } }).usage(), {
    message: "The collector behind the service binding could not be reached.",
  });
});

test("fromRequest gives the caller's fields, and the collector finds the address", async () => {
  const headers = { "CF-Connecting-IP": "203.0.113.9", "CF-Ray": "8f1c2d3e4a5b6c7d", "User-Agent": "shop/1" };
  assert.deepEqual(await run("caller", { headers, cf: { country: "PT" } }), {
    payload: {
      ip: "203.0.113.9",
      country: "PT",
      user_agent: "shop/1",
      request_id: "8f1c2d3e4a5b6c7d",
      action: "user.login",
    },
    facets: { action: "user.login", ip: "203.0.113.9" },
  });
});

test("fromRequest reads no header that a caller can set, and bounds the user agent", () => {
  const of = (headers) => fromRequest(new Request("https://shop.example", { headers }));
  const forged = {
    "X-Forwarded-For": "192.0.2.1",
    "X-Real-IP": "192.0.2.1",
    "True-Client-IP": "192.0.2.1",
    "CF-Connecting-IPv6": "2001:db8::1",
    "CF-IPCountry": "CH",
    "X-Request-Id": "1",
  };
  assert.deepEqual(of(forged), {});
  assert.deepEqual(of({ ...forged, "CF-Connecting-IP": "24.0.0.1" }), { ip: "24.0.0.1" });
  assert.deepEqual(of({ ...forged, "CF-Connecting-IP": "250.1.2.3" }), { ip: "2001:db8::1" });
  assert.deepEqual(of({ "User-Agent": "a".repeat(9000) }), { user_agent: "a".repeat(512) });
  assert.throws(() => fromRequest({ req: {} }), /takes the Request/);
});
