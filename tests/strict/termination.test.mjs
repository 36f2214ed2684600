// A request that is ended for its CPU time, at one point after another.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  answerOf,
  assertOverloaded,
  begin,
  eventOf,
  eventually,
  headOf,
  largestBatch,
  ok,
  serve,
  startCollector,
  times,
  withRetries,
} from "./collector.mjs";
import { addSink } from "./receivers.mjs";

/** Each batch is shipped, and fills a good part of a volume. */
const OPTIONS = { edges: 1, delayMillis: 0, vars: { VOLUME_BYTES: "262144" } };
const batchOf = (name) => times(4, (n) => eventOf(`${name}-${n}`, 9000));

/** Every point at the start of the work, and ever fewer later on. */
const following = (nth) => Math.ceil(nth * 1.3);

for (const kind of ["worker", "head", "volume"]) {
  for (const at of ["import", "microtask"]) {
    test(`after a termination in the ${kind}, at any ${at}, the next request works and nothing is lost`, async (t) => {
      const collector = await startCollector(t, OPTIONS);
      const [edge] = collector.edges;
      const isolate = kind === "worker" ? edge : collector.objects;
      const sent = [];
      for (let nth = 1, isReached = true; isReached; nth = following(nth)) {
        const [name, batch] = [`at${nth}`, batchOf(`at${nth}`)];
        await isolate.terminate({ kind, nth, at });
        const first = await collector.post(edge, name, batch);
        await collector.call("GET", `/v1/events?query=${name}-0`);
        isReached = !(await isolate.terminate());

        const again = ok(await collector.post(edge, name, batch));
        if (first.status === 200) assert.deepEqual(again, first.json());
        sent.push(...batch.map((event) => event.name));
        const found = await withRetries(() => collector.call("GET", `/v1/events?query=${name}-0`));
        assert.equal(ok(found).data[0].id, again.data[0].id);
      }
      assert.deepEqual(await collector.names(), sent);
      const { terminations } = await isolate.report();
      assert.ok(terminations > 1, `${terminations} terminations`);
      await collector.assertWithinLimits();
    });
  }
}

for (const nth of [1, 20, 60]) {
  test(`after a termination in an alarm, at import ${nth}, the background work is finished`, async (t) => {
    const { call, objects, post, edges } = await startCollector(t, OPTIONS);
    const { data } = ok(await post(edges[0], "first", batchOf("first")));
    ok(await call("GET", "/v1/events?query=recorded"));
    await objects.terminate({ kind: "alarm", nth });
    await withRetries(() => call("DELETE", `/v1/events/${data[0].id}`));
    await eventually("the alarm is ended", async () => (await objects.report()).terminations > 0);
    const usage = async () => ok(await withRetries(() => call("GET", "/v1/usage")));
    await eventually("the index forgets", async () => (await usage()).storage.erasures_pending === 0);
  });
}

test("a request that was under way in the same isolate gets a 503, and does not hang", async (t) => {
  const collector = await startCollector(t, OPTIONS);
  const [edge] = collector.edges;
  const headers = { "content-length": 100 };
  const bystander = begin(edge, collector.key, "POST", "/v1/events", headers);
  const answer = answerOf(headOf(bystander));
  const { bodiesRead } = await edge.report();
  bystander.write("{");
  await eventually("its body is being read", async () => (await edge.report()).bodiesRead > bodiesRead);

  await edge.terminate({ kind: "worker", nth: 10 });
  assert.notEqual((await collector.call("GET", "/v1/events")).status, 200);
  assertOverloaded(await answer);
  ok(await collector.call("GET", "/v1/events"));
});

test("the memory of the wasm that was ended is freed", async (t) => {
  const collector = await startCollector(t, { edges: 1 });
  const [edge] = collector.edges;
  ok(await collector.post(edge, "first", largestBatch("first")));
  assert.ok((await edge.countBytes()) > 30_000_000);
  await edge.terminate({ kind: "worker", nth: 30 });
  assert.notEqual((await collector.call("GET", "/v1/usage")).status, 200);
  ok(await collector.call("GET", "/v1/usage"));
  assert.ok((await edge.countBytes()) < 10_000_000);
});

test("an export that was under way in the same isolate is seen to break off", async (t) => {
  const collector = await startCollector(t, { edges: 1 });
  const [edge] = collector.edges;
  ok(await collector.post(edge, "first", largestBatch("first")));
  const download = await headOf(begin(edge, collector.key, "GET", "/v1/events/export").end());
  await edge.terminate({ kind: "worker", nth: 1 });
  await eventually("the wasm is ended", async () => {
    await collector.call("GET", "/v1/usage");
    return (await edge.report()).terminations > 0;
  });
  assert.equal((await answerOf(download)).status, 0);
});

test("a request to a receiver that was under way in the same isolate gives its connection back", async (t) => {
  const collector = await startCollector(t, OPTIONS);
  const withheld = [];
  await addSink(collector, { url: await serve(t, (_, response) => withheld.push(response)) });
  ok(await collector.post(collector.edges[0], "first", batchOf("first")));
  await eventually("the receiver has the request", () => withheld.length > 0);
  await collector.objects.terminate({ kind: "head", nth: 1 });
  await eventually("the wasm is ended", async () => {
    await collector.call("GET", "/v1/usage");
    return (await collector.objects.report()).terminations > 0;
  });
  await eventually("the connection is closed", () => withheld[0].closed);
});
