// The built Durable Object, with RPC methods that reach its storage and its alarm.

import { DurableObject } from "cloudflare:workers";
import { ProjectLog as Built } from "../../../build/index.js";
import { skew } from "./clock.mjs";

const SILENCE_MILLIS = 90_000;

/** By object, and outside it, since an alarm outlives an eviction. */
const skewsWhenSet = new Map();

export class ProjectLog extends DurableObject {
  #instance;
  #exec;
  #cursors = null;
  #statementsUntilFault = 0;
  #silent = false;

  constructor(ctx, env) {
    super(ctx, env);
    const { sql } = ctx.storage;
    this.#exec = sql.exec.bind(sql);
    sql.exec = (...parts) => this.#watchedExec(parts);
    shiftAlarms(ctx.storage, ctx.id.toString());
  }

  /** Made on first use, so that a test can look at storage that the product has not opened. */
  get #built() {
    this.#instance ??= new Built(this.ctx, this.env);
    return this.#instance;
  }

  #watchedExec(parts) {
    this.#statementsUntilFault -= 1;
    if (this.#statementsUntilFault === 0) return this.#exec("SELECT * FROM injected_sql_fault");
    const cursor = this.#exec(...parts);
    this.#cursors?.push(cursor);
    return cursor;
  }

  async fetch(request) {
    if (!this.#silent) return this.#built.fetch(request);
    await scheduler.wait(SILENCE_MILLIS);
    throw new Error("injected silence");
  }

  alarm(...parts) {
    return this.#built.alarm(...parts);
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

  sql(query, params) {
    return this.#exec(query, ...params).toArray();
  }

  /** Runs the alarm if its time has come by the shifted clock. Answers with the time of the next one. */
  async runAlarm() {
    const { storage } = this.ctx;
    const due = await storage.getAlarm();
    if (due !== null && due <= Date.now()) {
      await storage.deleteAlarm();
      await this.alarm();
    }
    return storage.getAlarm();
  }

  startMeter() {
    this.#cursors = [];
  }

  readMeter() {
    const cursors = this.#cursors;
    this.#cursors = null;
    const sum = (field) => cursors.reduce((total, cursor) => total + cursor[field], 0);
    return { read: sum("rowsRead"), written: sum("rowsWritten") };
  }

  /** Makes the nth statement from now fail; 0 is none. */
  failStatement(nth) {
    this.#statementsUntilFault = nth;
  }

  setSilent(silent) {
    this.#silent = silent;
  }
}

/** The runtime fires alarms by the real clock, so the skew comes off on the way in and goes on on the way out. */
function shiftAlarms(storage, id) {
  const set = storage.setAlarm.bind(storage);
  const get = storage.getAlarm.bind(storage);
  storage.setAlarm = (time, options) => {
    skewsWhenSet.set(id, skew());
    return set(Math.max(1, Number(time) - skewsWhenSet.get(id)), options);
  };
  storage.getAlarm = async (options) => {
    const time = await get(options);
    return time === null ? null : time + (skewsWhenSet.get(id) ?? 0);
  };
}
