// Sinks and alerts, and receivers for them that take each request and never answer.

import assert from "node:assert/strict";
import { eventually, ok, serve, withRetries } from "./collector.mjs";

async function add(collector, list, fields) {
  const path = `/v1/projects/${collector.id}/${list}`;
  return `${path}/${ok(await collector.call("POST", path, fields)).id}`;
}

/** Gives the sink's path. */
export const addSink = (collector, fields) => add(collector, "sinks", { type: "webhook", ...fields });

/** Gives the alert's path. It fires on the first event that it matches, and with `by` on the first of each value. */
export const addAlert = (collector, fields) =>
  add(collector, "alerts", { name: "Strict", threshold: 1, window_seconds: 3600, ...fields });

export class HangingReceivers {
  #collector;
  #isRemoved = false;
  /** For each: the path of its sink or alert, and a response that it has withheld for each request. */
  #receivers = [];

  /** Adds this many sinks and alerts on the condition `where`, each with a receiver of its own. */
  static async add(t, collector, where, { sinks, alerts }) {
    const hanging = new HangingReceivers();
    hanging.#collector = collector;
    for (let n = 0; n < sinks + alerts; n++) {
      const withheld = [];
      const url = await serve(t, (_, response) =>
        hanging.#isRemoved ? response.end() : withheld.push(response),
      );
      const path = await (n < sinks ? addSink : addAlert)(collector, { url, where });
      hanging.#receivers.push({ path, withheld });
    }
    return hanging;
  }

  async #call(method, path) {
    return ok(await withRetries(() => this.#collector.call(method, path)));
  }

  /** Each receiver must get a request, and at least one for each failure that is held against it. */
  async assertNoneTimedOutUnsent() {
    await eventually("every hanging receiver has a request in hand", () =>
      this.#receivers.every(({ withheld }) => withheld.length > 0),
    );
    for (const { path, withheld } of this.#receivers) {
      const { failures } = (await this.#call("GET", path)).delivery;
      assert.ok(
        failures <= withheld.length,
        `${path} has failed ${failures} times in ${withheld.length} requests`,
      );
    }
  }

  /** Deletes the sinks and alerts, and answers the requests that are still waiting. */
  async remove() {
    for (const { path } of this.#receivers) await this.#call("DELETE", path);
    this.#isRemoved = true;
    for (const response of this.#receivers.flatMap(({ withheld }) => withheld)) response.end();
  }
}
