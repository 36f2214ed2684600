// Every kind of work at once, under every rule of the strict mode, checked against a model.
//
// The seed chooses the faults, the edges and the delays, though not the order in which the machine runs things.
// STRICT_SEEDS=2,3 runs other seeds.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { COMMAND } from "../harness/command.mjs";
import {
  assertOverloaded,
  begin,
  eventOf,
  eventually,
  hangUp,
  LARGE,
  largestBatch,
  linesOf,
  ok,
  send,
  serve,
  startCollector,
  times,
  withRetries,
} from "./collector.mjs";
import { follow } from "./feed.mjs";
import { addAlert, addSink, HangingReceivers } from "./receivers.mjs";

const SENDERS = 8;
const READERS = 64;
const SMALL = { senders: 2, events: 20, bytes: 100, tenant: "globex" };
/** With the healthy sink, these are all the sinks that a project may have. */
const HANGING = { sinks: 9, alerts: 11 };
const TERMINATIONS = ["worker", "head", "volume", "worker", "head", "alarm"];

/** The names of the events that were acknowledged, and of those whose erasure was asked for. */
class Model {
  acknowledged = new Set();
  erased = new Set();

  /** An event must have every byte that was sent. */
  check({ payload }) {
    const isSmall = payload.name.startsWith("small");
    const sent = isSmall
      ? eventOf(payload.name, SMALL.bytes, SMALL.tenant)
      : eventOf(payload.name, LARGE.bytes);
    assert.deepEqual(payload, sent);
    return payload.name;
  }

  live = () => [...this.acknowledged].filter((name) => !this.erased.has(name));
}

class Load {
  model = new Model();
  failures = new Map();

  constructor(collector, seed) {
    Object.assign(this, collector);
    this.state = seed;
  }

  random(below) {
    this.state = (this.state * 48_271 + 11) % 2_147_483_647;
    return this.state % below;
  }

  /** Through any edge, until it succeeds. A termination gives its own request a 500, and may break connections. */
  async request(credential, ...parts) {
    const attempt = () => send(this.edges[this.random(this.edges.length)], credential, ...parts);
    return withRetries(attempt, (answer) => {
      this.failures.set(answer.status, (this.failures.get(answer.status) ?? 0) + 1);
      if (answer.status !== 500 && answer.status !== 0) assertOverloaded(answer);
    });
  }

  async write(name, body, names) {
    const { data } = ok(
      await this.request(this.key, "POST", "/v1/events/batch", body, { "idempotency-key": name }),
    );
    assert.equal(data.length, names.length);
    for (const name of names) this.model.acknowledged.add(name);
    return data;
  }

  async sendLarge(name) {
    const names = times(LARGE.events, (n) => `${name}-${n}`);
    const receipts = await this.write(name, largestBatch(name), names);
    const doomed = this.random(LARGE.events);
    this.model.erased.add(names[doomed]);
    await this.request(this.key, "DELETE", `/v1/events/${receipts[doomed].id}`);
  }

  async sendSmall(prefix) {
    for (const name of times(SMALL.events, (n) => `${prefix}-${n}`)) {
      await this.write(name, [eventOf(name, SMALL.bytes, SMALL.tenant)], [name]);
    }
  }

  async readPage(token) {
    const order = ["newest", "oldest", "arrival"][this.random(3)];
    const page = await this.request(token, "GET", `/v1/events?limit=100&order=${order}`);
    assert.ok(page.body.length > 4_000_000, `${page.body.length} bytes`);
    for (const event of ok(page).data) assert.doesNotMatch(this.model.check(event), /^small/);
  }

  /** Gives the names, once it has checked that none is doubled, and none missing that was there at the start. */
  async exportAll() {
    const [before, names] = [this.model.live(), []];
    for (let cursor = ""; cursor !== undefined; ) {
      const part = await this.request(
        this.key,
        "GET",
        `/v1/events/export?order=arrival&end_mark=true${cursor}`,
      );
      const lines = linesOf(part.body);
      const mark = lines.pop();
      assert.equal(mark.count, lines.length);
      names.push(...lines.map((event) => this.model.check(event)));
      cursor = mark.next_cursor ? `&cursor=${mark.next_cursor}` : undefined;
    }
    const exported = new Set(names);
    assert.equal(exported.size, names.length);
    assert.deepEqual(
      before.filter((name) => !exported.has(name) && !this.model.erased.has(name)),
      [],
    );
    return names;
  }

  /** One termination after another, each with a caller who hangs up. Ordinary requests make sure that each happens. */
  async injectFaults(token) {
    for (const kind of TERMINATIONS) {
      const edge = this.edges[this.random(this.edges.length)];
      const request = begin(edge, token, "GET", "/v1/events/export").end();
      await sleep(200 + this.random(2000));
      await hangUp(request);

      const isolate = kind === "worker" ? edge : this.objects;
      const { terminations } = await isolate.report();
      await isolate.terminate({ kind, nth: 1 + this.random(200) });
      await eventually(`a ${kind} is terminated`, async () => {
        const name = `small-fault-${this.model.acknowledged.size}`;
        await this.write(name, [eventOf(name, SMALL.bytes, SMALL.tenant)], [name]);
        await send(edge, token, "GET", "/v1/events?limit=1");
        return (await isolate.report()).terminations > terminations;
      });
    }
  }
}

async function verify({ edges, key }) {
  const folder = mkdtempSync(join(tmpdir(), "edge-audit-strict-"));
  const args = ["verify", "--url", edges[0].url, "--key", key, "--state", join(folder, "state.json")];
  const { stdout } = await promisify(execFile)(COMMAND, args).finally(() =>
    rmSync(folder, { recursive: true }),
  );
  return JSON.parse(stdout);
}

for (const seed of (process.env.STRICT_SEEDS ?? "1").split(",").map(Number)) {
  test(`a mixed load with seed ${seed} loses nothing, and leaves no isolate dead`, async (t) => {
    // The large events compress well. With volumes this small, pages and exports still cross several.
    const collector = await startCollector(t, { seed, edges: 4, vars: { VOLUME_BYTES: "2000000" } });
    const load = new Load(collector, seed);
    const [largeToken, smallToken] = await Promise.all(
      ["acme", SMALL.tenant].map((tenant) => collector.mintToken({ tenant })),
    );
    const where = `tenant:${SMALL.tenant}`;
    const hanging = await HangingReceivers.add(t, collector, where, HANGING);
    const [delivered, fired] = [new Set(), new Set()];
    const sinkUrl = await serve(t, (body, response) => {
      for (const event of JSON.parse(body).data) delivered.add(load.model.check(event));
      response.end();
    });
    const alertUrl = await serve(t, (body, response) => {
      fired.add(JSON.parse(body).data.value);
      response.end();
    });
    const healthy = [
      await addSink(collector, { url: sinkUrl, where }),
      await addAlert(collector, { url: alertUrl, where, by: "name" }),
    ];
    const smallFeeds = await Promise.all(collector.edges.map((edge) => follow(t, edge, smallToken)));
    const wholeFeed = await follow(t, collector.edges[0], collector.key);

    await load.sendLarge("first");
    await collector.hibernate();
    await Promise.all([
      ...times(SENDERS, (n) => load.sendLarge(`sender${n}`)),
      ...times(READERS, () => load.readPage(largeToken)),
      ...times(SMALL.senders, (n) => load.sendSmall(`small${n}`)),
      ...times(2, () => load.exportAll()),
      load.injectFaults(largeToken),
    ]).catch(async (error) => {
      // A limit that was passed explains more than the failure that followed from it.
      await collector.assertWithinLimits();
      throw error;
    });

    const smallCount = load.model.live().filter((name) => name.startsWith("small")).length;
    await eventually(
      "the healthy sink and alert have caught up while the others hang",
      () => delivered.size >= smallCount && fired.size >= smallCount,
    );
    for (const path of healthy) {
      const { delivery } = ok(await load.request(collector.key, "GET", path));
      assert.equal(delivery.last_error, null, path);
    }
    await hanging.assertNoneTimedOutUnsent();
    // An object with a request in flight cannot hibernate.
    await hanging.remove();
    await collector.hibernate();

    for (const edge of collector.edges) ok(await send(edge, collector.key, "GET", "/v1/usage"));
    const names = await load.exportAll();
    assert.deepEqual(names.toSorted(), load.model.live().toSorted());
    const small = names.filter((name) => name.startsWith("small"));
    const isLive = (name) => !load.model.erased.has(name);
    await eventually(
      "the feeds have caught up",
      () =>
        smallFeeds.every((feed) => feed.names.length >= small.length) &&
        wholeFeed.names.filter(isLive).length >= names.length,
    );
    assert.deepEqual([...delivered], small);
    assert.deepEqual([...fired], small);
    for (const feed of smallFeeds) assert.deepEqual(feed.names, small);
    assert.deepEqual(wholeFeed.names.filter(isLive), names);
    assert.equal((await verify(collector)).erasures, load.model.erased.size);

    t.diagnostic(`Failures by status, with 0 for a broken connection: ${JSON.stringify([...load.failures])}`);
    assert.ok(load.failures.get(503) > 0, "the collector was never overloaded");
    assert.ok((load.failures.get(500) ?? 0) <= TERMINATIONS.filter((kind) => kind === "worker").length);
    await collector.assertWithinLimits();
  });
}
