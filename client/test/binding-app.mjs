// A Worker that uses the client through a service binding. Each path is one scenario of binding.test.mjs.

import { EdgeAudit, fromRequest } from "../src/index.ts";

const failure = async (call) => {
  try {
    await call();
    return "no error";
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
};

async function connect(binding, env, more) {
  const admin = new EdgeAudit({ binding, credential: env.ADMIN_TOKEN });
  const { id } = await admin.projects.create({ name: "test" });
  const key = await admin.keys.create(id, { scopes: ["write", "read", "manage"] });
  const audit = new EdgeAudit({ binding, credential: key.secret, retry: { baseDelayMs: 1 }, ...more });
  return { audit, revoke: () => admin.keys.revoke(id, key.id) };
}

const SCENARIOS = {
  async calls(env) {
    const { events } = (await connect(env.AUDIT, env)).audit.forTenant("acme");
    await events.create({ n: 0 });
    const buffer = events.buffer({ onUndelivered() {} });
    buffer.add({ n: 1 });
    await buffer.close();
    const { data } = await events.list({ order: "arrival" });
    await events.verify(data[0]);
    const file = await new Response(await events.export({ format: "ndjson", order: "arrival" })).text();
    const lines = file.trim().split("\n");
    return [data, lines.map((line) => JSON.parse(line))].map((all) => all.map(({ payload }) => payload.n));
  },

  async live(env) {
    const sockets = [];
    const watched = {
      async fetch(url, init) {
        const answer = await env.AUDIT.fetch(url, init);
        if (answer.webSocket) sockets.push(answer.webSocket);
        return answer;
      },
    };
    const { audit, revoke } = await connect(watched, env);
    const seen = [];
    await audit.events.create({ n: 0 });
    const end = await failure(async () => {
      for await (const { payload } of audit.events.live({ after: 0 })) {
        seen.push(payload.n);
        if (payload.n === 1) sockets[0].close(1000);
        await (payload.n < 3 ? audit.events.create({ n: payload.n + 1 }) : revoke());
      }
    });
    return { seen, end, connections: sockets.length };
  },

  async refusedFeed(env) {
    const { audit } = await connect(env.AUDIT, env);
    return failure(() => audit.events.live({ where: "(" }).next());
  },

  async links(env, _request, url) {
    const { audit } = await connect(env.AUDIT, env, { url });
    const token = await audit.forTenant("acme").viewerTokens.create();
    const alert = {
      name: "logins",
      where: "action:login",
      threshold: 1,
      window_seconds: 60,
      url: "https://hooks.example/a",
    };
    return {
      token,
      url: await failure(() => token.url),
      alert: await failure(() => audit.alerts.create("current", alert)),
    };
  },

  async caller(env, request) {
    const { audit } = await connect(env.AUDIT, env);
    const { id } = await audit.events.create({ ...fromRequest(request), action: "user.login" });
    const { payload, facets } = await audit.events.get(id, { expand: "facets" });
    return { payload, facets };
  },
};

export default {
  async fetch(request, env) {
    const { pathname, searchParams } = new URL(request.url);
    return Response.json(
      await SCENARIOS[pathname.slice(1)](env, request, searchParams.get("url") ?? undefined),
    );
  },
};
