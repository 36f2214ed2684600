// Plain `wrangler dev`, with none of the project's own commands around it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { EdgeAudit } from "../../client/src/index.ts";
import { ROOT } from "./outside.mjs";
import { startServer } from "./terminal.mjs";

export function startWranglerDev(t, cwd, args, extraEnv) {
  return startServer(
    t,
    cwd,
    ["npx", "--no", "--", "wrangler", "dev", "--ip=127.0.0.1", "--inspector-port=0", ...args],
    extraEnv,
    "Ready on",
  );
}

/** The Worker itself answers each route, and lacks no secret or binding for it. The pages are there too. */
export async function assertServesEveryRoute({ origin }, folder) {
  const { ADMIN_TOKEN, LOCAL_KEY } = parseEnv(readFileSync(join(folder, ".dev.vars"), "utf8"));
  const send = (method, path, credential, body) =>
    fetch(origin + path, { method, body, headers: { authorization: `Bearer ${credential}` } });
  const event = await (await send("POST", "/v1/events", LOCAL_KEY, '{"action": "a"}')).json();
  const { data } = await (await send("GET", "/v1/projects", ADMIN_TOKEN)).json();

  const routes = readFileSync(join(ROOT, "generated/routes.txt"), "utf8").trim().split("\n");
  assert.ok(routes.length > 100);
  for (const route of routes) {
    const [method, pattern] = route.split(" ");
    const path = pattern
      .replace(/(?<=projects?\/)[:{][^/]+/, data[0].id)
      .replace(/(?<=\/)[:{][^/]+/g, event.id);
    for (const credential of [LOCAL_KEY, ADMIN_TOKEN]) {
      const response = await send(method, path, credential, /^P/.test(method) ? "{}" : undefined);
      const story = `${route} answered ${response.status}: ${await response.text()}`;
      assert.ok(response.headers.has("request-id") && ![500, 503].includes(response.status), story);
      assert.doesNotMatch(story, /no such path|takes only/);
    }
  }
  const { token } = await (await send("POST", "/v1/viewer_tokens", LOCAL_KEY, "{}")).json();
  const feed = new EdgeAudit({ url: origin, credential: token }).events.live({ after: 0 });
  for await (const { id } of feed) if (id === event.id) break;

  for (const page of ["/", "/viewer", "/console", "/reference"]) {
    assert.match(await (await fetch(origin + page)).text(), /^<!doctype html>/i, page);
  }
}
