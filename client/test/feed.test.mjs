// `events.feed` shows the newest events with no gap or repeat, and keeps the contracts of React and Svelte.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { startWorker } from "../../tests/harness/worker.mjs";
import { ApiError, EdgeAudit } from "../src/index.ts";
import { numbered, QUICK_RETRY, startCollector, upTo } from "./collector.mjs";
import { seeded } from "./seeded.mjs";

const { project, connect, admin, url } = await startCollector();

const numbers = (snapshot) => snapshot.events.map((event) => event.payload.n);
const downFrom = (first, count = first + 1) => upTo(count).map((n) => first - n);
const atSecond = (second, n = second) => ({ n, timestamp: new Date(Date.UTC(2020, 0, 1, 0, 0, second)) });
const isLive = ({ status }) => status === "live";

/** Keeps a feed running until the test ends, and resolves once it is live. */
async function run(t, feed) {
  t.after(feed.subscribe(() => {}));
  await until(feed, isLive);
  return feed;
}

/** The first snapshot that passes. The time limit only ends a test that has failed. */
async function until(feed, passes) {
  const { promise, resolve, reject } = Promise.withResolvers();
  const timer = setTimeout(() => {
    const { events: _, ...rest } = feed.getSnapshot();
    reject(
      new Error(`The feed stayed at ${numbers(feed.getSnapshot())} ${JSON.stringify(rest)} ${rest.error}`),
    );
  }, 60_000);
  const unsubscribe = feed.subscribe((snapshot) => passes(snapshot) && resolve(snapshot));
  return promise.finally(() => {
    clearTimeout(timer);
    unsubscribe();
  });
}

const shows = (feed, wanted) => until(feed, (snapshot) => isDeepStrictEqual(numbers(snapshot), wanted));

/** A network that a test can watch and cut. `afterList` runs between a list's answer and its delivery. */
function network() {
  const net = { lists: [], sockets: [], isDown: false, afterList: undefined };
  net.cut = () => {
    net.isDown = true;
    for (const socket of net.sockets) socket.close();
  };
  net.options = {
    async fetch(address, init) {
      if (net.isDown) throw new TypeError("fetch failed");
      const answer = await fetch(address, init);
      if (new URL(address).pathname !== "/v1/events") return answer;
      net.lists.push(address);
      const body = await answer.json();
      await net.afterList?.(body);
      return Response.json(body, { status: answer.status });
    },
    WebSocket: class extends WebSocket {
      constructor(address, protocols) {
        super(net.isDown ? address.replace("/live", "/nowhere/at/all") : address, protocols);
        net.sockets.push(this);
      }
    },
  };
  return net;
}

async function watched(settings) {
  const made = await project(settings);
  const net = network();
  return { ...made, net, reader: connect(made.secret, net.options).events };
}

test("a feed shows a page, loads more, and takes new events of its selection", async (t) => {
  const { audit } = await project();
  await audit.events.createBatch(numbered(5, { action: "a" }));
  const feed = await run(t, audit.events.feed({ action: "a", limit: 2, expand: "facets" }));
  const { loadMore, getSnapshot } = feed;
  const first = getSnapshot();
  assert.deepEqual([numbers(first), first.hasMore, first.error], [[4, 3], true, undefined]);

  const loads = [loadMore({ type: "click" }), loadMore({ type: "click" })];
  assert.equal(getSnapshot().loadingMore, true);
  await Promise.all(loads);
  assert.deepEqual([numbers(getSnapshot()), getSnapshot().loadingMore], [[4, 3, 2, 1], false]);
  await loadMore();
  await audit.events.createBatch([{ n: 9 }, { n: 5, action: "a" }]);
  const last = await shows(feed, downFrom(5));
  assert.deepEqual([last.hasMore, last.events[0].facets.action], [false, "a"]);
  assert.equal(last.events[1], first.events[0]);
  assert.ok(last.revision > first.revision);
  assert.deepEqual(numbers(first), [4, 3]);
  assert.ok(Object.isFrozen(last) && Object.isFrozen(last.events));
});

test("a feed does no I/O without a subscriber, and connects once under StrictMode", async () => {
  const { audit, net, reader } = await watched();
  const feed = reader.feed();
  const { subscribe, getSnapshot } = feed;
  const initial = getSnapshot();
  assert.deepEqual([initial.events, initial.status, initial.hasMore], [[], "loading", false]);

  // Svelte renders on a server like this.
  const seen = [];
  subscribe((snapshot) => seen.push(snapshot))();
  await Promise.all([feed.loadMore(), feed.refresh()]);
  await audit.events.create({ n: 0 });
  assert.deepEqual([seen, net.lists, net.sockets], [[initial], [], []]);
  assert.equal(getSnapshot(), initial);

  const listener = () => {};
  subscribe(listener)();
  const [leave, leaveToo] = [subscribe(listener), subscribe(listener)];
  await until(feed, isLive);
  leave();
  leave();
  assert.deepEqual([getSnapshot().status, net.sockets.length], ["live", 1]);
  leaveToo();
  assert.deepEqual([getSnapshot().status, numbers(getSnapshot())], ["connecting", [0]]);
  assert.ok(net.sockets[0].readyState >= WebSocket.CLOSING);

  await audit.events.create({ n: 1 });
  await shows(feed, [1, 0]);
});

test("live events are placed as the list places them, and one below the list waits for loadMore", async (t) => {
  const { audit } = await project();
  const at = (n, seconds) => ({ n, timestamp: `2020-01-01T00:00:${seconds}Z` });
  await audit.events.createBatch([at(0, "01"), at(2, "03"), at(5, "03.1")]);
  const feed = await run(t, audit.events.feed({ limit: 2 }));
  await audit.events.createBatch([
    at(1, "02"),
    at(7, "03.5"),
    at(6, "03.100000001"),
    at(3, "03"),
    at(4, "03"),
  ]);
  await shows(feed, downFrom(7, 6));
  await feed.loadMore();
  assert.deepEqual(numbers(feed.getSnapshot()), downFrom(7));
  assert.deepEqual(feed.getSnapshot().events, (await audit.events.list()).data);
});

for (const isOlder of [false, true]) {
  test(`an event between the list and the socket is shown, ${isOlder ? "without" : "by"} live_after`, async (t) => {
    const { audit, net, reader } = await watched();
    net.afterList = async (page) => {
      if (isOlder) delete page.live_after;
      if (net.lists.length === 1) await audit.events.create({ n: 0 });
    };
    await shows(await run(t, reader.feed()), [0]);
    assert.equal(net.lists.length, isOlder ? 2 : 1);
  });
}

test("an event that is dated into a page while that page is on its way is shown", async (t) => {
  const { audit, net, reader } = await watched();
  await audit.events.createBatch([0, 2, 3, 4].map((second) => atSecond(second)));
  const feed = await run(t, reader.feed({ limit: 2 }));
  await feed.refresh();
  net.afterList = async () => {
    await audit.events.createBatch([atSecond(1), atSecond(5)]);
    await shows(feed, [5, 4, 3]);
  };
  await feed.loadMore();
  assert.deepEqual(numbers(feed.getSnapshot()), downFrom(5));
});

test("a flood pushes the oldest events out, and loadMore brings them back", async (t) => {
  const { audit } = await project();
  const feed = await run(t, audit.events.feed({ limit: 10 }, { maxEvents: 20 }));
  t.after(feed.subscribe(({ events }) => assert.ok(events.length <= 30)));
  await audit.events.createBatch(numbered(1000));
  assert.equal((await shows(feed, downFrom(999, 20))).hasMore, true);
  await feed.loadMore();
  await audit.events.create({ n: 1000 });
  await shows(feed, downFrom(1000, 30));
});

test("a paused feed counts new events, still pages, and shows them when it resumes", async (t) => {
  const { audit } = await project();
  await audit.events.createBatch(numbered(4));
  const feed = await run(t, audit.events.feed({ limit: 2 }));
  feed.pause();
  await audit.events.createBatch([{ n: 4 }, { n: 5 }]);
  await until(feed, ({ waiting }) => waiting === 2);
  await feed.refresh();
  await feed.loadMore();
  assert.deepEqual([numbers(feed.getSnapshot()), feed.getSnapshot().waiting], [downFrom(3), 2]);
  feed.resume();
  assert.deepEqual([numbers(feed.getSnapshot()), feed.getSnapshot().waiting], [downFrom(5), 0]);
});

test("changes and erasures reach the events that are shown", async (t) => {
  const { audit, entry, append, record } = await project();
  const changed = await entry();
  const [erased, same] = [await record({ n: 1 }), await record({ n: 2 })];
  const feed = await run(t, audit.events.feed({}, { refreshIntervalMs: 20 }));
  const before = feed.getSnapshot();
  await append(changed, { summary: "done", detail: "", offset: 0 });
  await audit.events.erase(erased.id);
  const after = await until(feed, ({ events }) => events.length === 2);
  assert.deepEqual(after.events, [same, await audit.events.get(changed.id)]);
  assert.notEqual(after.events[1].updated_at, undefined);
  assert.equal(after.events[0], before.events[0]);
  await feed.refresh();
  assert.equal(feed.getSnapshot(), after);
});

test("a refresh reads a list of more than 100 events in one request", async (t) => {
  const { audit, net, reader } = await watched();
  await audit.events.createBatch(numbered(250));
  const feed = await run(t, reader.feed({ limit: 100 }));
  await feed.loadMore();
  await feed.refresh();
  net.lists.length = 0;
  await feed.refresh();
  assert.deepEqual([numbers(feed.getSnapshot()), net.lists.length], [downFrom(249, 200), 1]);
});

test("a tenant's feed has only its events, and pages past an erased one", async (t) => {
  const { audit } = await project();
  const acme = audit.forTenant("acme").events;
  const { data } = await acme.createBatch(numbered(6));
  await audit.events.create({ n: 99, tenant: "other" });
  assert.throws(() => acme.feed({ tenant: "other" }), /Leave tenant out/);
  const feed = await run(t, acme.feed({ limit: 2 }));
  await acme.erase(data[4].id);
  await feed.loadMore();
  await audit.events.createBatch([
    { n: 98, tenant: "other" },
    { n: 6, tenant: "acme" },
  ]);
  await until(feed, (snapshot) => isDeepStrictEqual(numbers(snapshot).slice(0, 4), [6, 5, 3, 2]));
});

test("a selection that is a function moves", async (t) => {
  const { audit } = await project();
  await audit.events.createBatch(upTo(3).map((second) => atSecond(second)));
  let since = 0;
  const feed = await run(
    t,
    audit.events.feed(() => ({ start_date: atSecond(since).timestamp })),
  );
  since = 2;
  await feed.refresh();
  assert.deepEqual(numbers(feed.getSnapshot()), [2]);
});

test("a feed outlives its token, and shows only what the next one may see", async (t) => {
  const { id, audit, firstKey } = await project();
  await audit.events.createBatch([
    { n: 0, tenant: "a" },
    { n: 1, tenant: "b" },
  ]);
  const tokens = [
    await connect(firstKey.secret).viewerTokens.create({ tenant: "a" }),
    await audit.viewerTokens.create({ tenant: "b" }),
  ];
  const feed = await run(t, connect(() => tokens.shift().token).events.feed());
  assert.deepEqual(numbers(feed.getSnapshot()), [0]);
  await admin.keys.revoke(id, firstKey.id);
  await audit.events.create({ n: 2, tenant: "b" });
  await shows(feed, [2, 1]);
});

test("a refusal fails a feed with the collector's reason, and refresh starts it again", async (t) => {
  const { id, audit, firstKey } = await project();
  const hasFailed = ({ status }) => status === "failed";
  assert.equal((await until(audit.events.feed({ where: "a:(" }), hasFailed)).error.param, "where");

  const revoked = await run(t, connect(firstKey.secret).events.feed());
  await admin.keys.revoke(id, firstKey.id);
  assert.equal((await until(revoked, hasFailed)).error.type, "unauthorized");

  let token;
  const feed = connect(() => token).events.feed();
  t.after(feed.subscribe(() => {}));
  assert.match((await until(feed, hasFailed)).error.message, /credential must be/);
  ({ token } = await audit.viewerTokens.create());
  await feed.refresh();
  assert.equal((await until(feed, isLive)).error, undefined);
});

test("a credential function that throws is an outage, unless it throws a 401, and the events stay", async (t) => {
  for (const [thrown, status] of [
    [new Error("Sign in first."), "reconnecting"],
    [new ApiError("Sign in first.", { status: 401, type: "unauthorized" }), "failed"],
  ]) {
    const { id, audit, firstKey } = await project();
    await audit.events.create({ n: 0 });
    const secrets = [firstKey.secret];
    const feed = await run(t, connect(() => secrets.pop() ?? Promise.reject(thrown)).events.feed());
    await admin.keys.revoke(id, firstKey.id);
    const last = await until(feed, ({ error }) => error);
    assert.deepEqual([last.status, last.error.message, numbers(last)], [status, thrown.message, [0]]);
  }
});

test("an outage is the snapshot's error until it is over", async (t) => {
  const { audit, net, reader } = await watched();
  await audit.events.createBatch(numbered(3));
  net.cut();
  const feed = reader.feed({ limit: 1 });
  t.after(feed.subscribe(() => {}));
  const down = await until(feed, ({ error }) => error);
  assert.deepEqual([down.status, down.error.name], ["loading", "ConnectionError"]);
  net.isDown = false;
  await until(feed, isLive);
  await feed.refresh();

  net.isDown = true;
  await feed.loadMore();
  assert.deepEqual([feed.getSnapshot().status, feed.getSnapshot().error.name], ["live", "ConnectionError"]);
  net.isDown = false;
  await feed.loadMore();
  assert.deepEqual([numbers(feed.getSnapshot()), feed.getSnapshot().error], [[2, 1], undefined]);
});

test("a mistake in the call throws at once, and a likely one is a warning", async (t) => {
  const { audit } = await project();
  assert.throws(() => audit.events.feed({ order: "oldest" }), /Leave order out/);
  assert.throws(() => audit.events.feed({ action: [] }), /action has no value/);
  assert.throws(() => audit.events.feed({ limit: 101 }), /limit must be a whole number from 1 to 100/);
  assert.throws(() => audit.events.feed({ limit: 9 }, { maxEvents: 8 }), /maxEvents must be .* from 9/);
  const feed = await run(t, audit.events.feed({ query: "a AND b" }));
  assert.match(feed.getSnapshot().warnings[0], /AND is not an operator/);
});

test("a feed misses nothing across a restart of the collector", async (t) => {
  const persist = mkdtempSync(join(tmpdir(), "edge-audit-feed-"));
  let worker = await startWorker({ persist });
  t.after(() => worker.stop().then(() => rmSync(persist, { recursive: true })));
  const client = (credential, more) =>
    new EdgeAudit({ url: worker.url, credential, retry: QUICK_RETRY, ...more });
  const { key } = await client(worker.adminToken).projects.create({ name: "test" });
  // It comes back on another port.
  const moved = (address) => address.replace(/:\d+\//, `:${new URL(worker.url).port}/`);
  const reader = client(key.secret, {
    fetch: (address, init) => fetch(moved(address), init),
    WebSocket: class extends WebSocket {
      constructor(address, protocols) {
        super(moved(address), protocols);
      }
    },
    retry: { baseDelayMs: 20, maxDelayMs: 200 },
  });
  const feed = await run(t, reader.events.feed());
  await reader.events.create({ n: 0 });
  await worker.stop();
  await until(feed, ({ status, error }) => status === "reconnecting" && error);
  worker = await startWorker({ persist });
  await reader.events.create({ n: 1 });
  await until(feed, isLive);
  await reader.events.create({ n: 2 });
  assert.equal((await shows(feed, [2, 1, 0])).error, undefined);
});

for (const seed of process.env.FEED_SEEDS?.split(",").map(Number) ?? [1, 2, 3]) {
  test(`writes that race with pages, outages and renewals leave no gap or repeat, seed ${seed}`, async (t) => {
    const random = seeded(seed);
    const { id, audit } = await project();
    const net = network();
    let key;
    const credential = async () => {
      key = await admin.keys.create(id, { scopes: ["read"] });
      return (await connect(key.secret).viewerTokens.create({ tenant: "a" })).token;
    };
    let written = 0;
    const event = () => ({ ...atSecond(random(3) ? written : random(written + 1), written++), tenant: "a" });
    const write = () =>
      audit.events.createBatch(Array.from({ length: 1 + random(random(5) ? 3 : 30) }, event));
    // Each list is out of date by the time that it is delivered.
    net.afterList = () => random(3) > 0 && write();

    const options = { ...net.options, retry: { baseDelayMs: 1, maxDelayMs: 20 } };
    const reader = new EdgeAudit({ url, credential, ...options });
    const feed = await run(t, reader.events.feed({ limit: 5 }, { maxEvents: 20, refreshIntervalMs: 0 }));
    const steps = [
      write,
      () => Promise.all([feed.loadMore(), write()]),
      () => Promise.all([feed.loadMore(), feed.loadMore().then(feed.loadMore)]),
      () => Promise.all([admin.keys.revoke(id, key.id), write()]),
      async () => {
        const [victim] = feed.getSnapshot().events.slice(-1 - random(3));
        if (victim) await audit.events.erase(victim.id);
        net.cut();
        await Promise.all([write(), feed.loadMore()]);
        net.isDown = false;
      },
      async () => {
        feed.pause();
        await Promise.all([write(), feed.loadMore()]);
        feed.resume();
      },
    ];
    for (let step = 0; step < 15; step++) {
      await steps[random(steps.length)]();
      // The newest of all, and the last to arrive, so the feed has nothing more to come once it shows this.
      await until(feed, (snapshot) => isLive(snapshot) && !snapshot.loadingMore);
      const { afterList } = net;
      net.afterList = undefined;
      const last = written++;
      await audit.events.create({ ...atSecond(last), tenant: "a" });
      const { events, hasMore } = await until(feed, (now) => isLive(now) && numbers(now)[0] >= last);
      const { data } = await audit.events.list({ limit: 1000, bulk: true });
      const ids = (list) => list.map((one) => one.id);
      assert.deepEqual(ids(events), ids(data.slice(0, hasMore ? events.length : Infinity)), `step ${step}`);
      net.afterList = afterList;
    }
  });
}
