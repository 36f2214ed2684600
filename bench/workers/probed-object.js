// The built Durable Object, unchanged, inside a wrapper that reports to activity.js.
import { DurableObject } from "cloudflare:workers";
import { ProjectLog as Built } from "built-worker";
import { alarms, callVolume, recordAlarmStart, totals, waitedMillis, work } from "./activity.js";

const VOLUME_URL = "http://log/volume";
const COURIER_URL = "http://log/courier";

const countAsWork = (task) => work(task, () => {});

// A courier answers its head at once, so its work is the request that it then sends to another host.
const realFetch = fetch;
globalThis.fetch = (...parts) => countAsWork(() => realFetch(...parts));

export class ProjectLog extends DurableObject {
  #built;

  constructor(ctx, env) {
    super(ctx, env);
    watchStubs(env.LOG);
    watchAlarm(ctx.storage, ctx.id.toString());
    // Only on request, because it slows each statement, and the baseline runs one for every event.
    if (env.COUNT_ROWS) countRows(ctx.storage.sql);
    if (env.COUNT_READS && !ctx.id.name.endsWith("/0")) keepCursors(ctx.storage.sql);
    this.#built = new Built(ctx, env);
  }

  fetch(request) {
    const serve = () => this.#built.fetch(request);
    if (request.url === COURIER_URL) return countAsWork(serve);
    if (request.url === VOLUME_URL) {
      return work(serve, (millis) => {
        totals.longestCallMillis = Math.max(totals.longestCallMillis, millis);
      });
    }
    const waitedBefore = waitedMillis();
    return work(serve, (millis) => {
      const own = millis - (waitedMillis() - waitedBefore);
      totals.head.requests += 1;
      totals.head.millis += own;
      totals.head.longestMillis = Math.max(totals.head.longestMillis, own);
    });
  }

  alarm(...parts) {
    recordAlarmStart(this.ctx.id.toString());
    return work(
      () => this.#built.alarm(...parts),
      (millis) => {
        totals.longestAlarmMillis = Math.max(totals.longestAlarmMillis, millis);
      },
    );
  }

  webSocketMessage(...parts) {
    return this.#built.webSocketMessage(...parts);
  }

  webSocketClose(...parts) {
    return this.#built.webSocketClose(...parts);
  }

  webSocketError(...parts) {
    return this.#built.webSocketError(...parts);
  }
}

let watchingStubs = false;

function watchStubs(namespace) {
  if (watchingStubs) return;
  watchingStubs = true;
  const prototype = Object.getPrototypeOf(namespace.getByName("any"));
  const { fetch } = prototype;
  prototype.fetch = function (target, ...rest) {
    const call = () => fetch.call(this, target, ...rest);
    return (target.url ?? target) === VOLUME_URL ? callVolume(call) : call();
  };
}

/** Setting an alarm is billed as a row. Deleting one is counted as a row too. */
function watchAlarm(storage, object) {
  const set = storage.setAlarm.bind(storage);
  const remove = storage.deleteAlarm.bind(storage);
  storage.setAlarm = (time, options) => {
    totals.rowsWritten += 1;
    totals.alarmChanges += 1;
    alarms.set(object, Number(time));
    return set(time, options);
  };
  storage.deleteAlarm = (options) => {
    totals.rowsWritten += 1;
    totals.alarmChanges += 1;
    alarms.delete(object);
    return remove(options);
  };
}

/** SQLite makes all of a statement's changes before it gives the first row, so the count is complete at once. */
function countRows(sql) {
  const exec = sql.exec.bind(sql);
  sql.exec = (...parts) => {
    const cursor = exec(...parts);
    totals.rowsWritten += cursor.rowsWritten;
    return cursor;
  };
}

function keepCursors(sql) {
  const exec = sql.exec.bind(sql);
  sql.exec = (query, ...parts) => {
    const cursor = exec(query, ...parts);
    const table = query.match(/\b(?:FROM|JOIN) (?!json_each)(\w+)/)?.[1];
    if (table) totals.cursors.push([table, cursor]);
    return cursor;
  };
}
