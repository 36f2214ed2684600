// Times are shown in their zone, at the log's precision, for any date that an event or a link can hold.

import assert from "node:assert/strict";
import { test } from "node:test";
import { clockOf, dayOf, exactTime, spanOf } from "../src/format/time.ts";

test("an instant keeps its nanoseconds, its midnight and its era", () => {
  assert.equal(
    exactTime("2019-12-25T15:00:00.000000001Z", "Asia/Tokyo"),
    "Dec 26, 2019, 00:00:00.000000001 GMT+9",
  );
  assert.equal(clockOf("2019-12-25T22:57:24.9999Z", "+05:30"), "04:27:24");
  assert.equal(dayOf("0001-01-01T00:00:00Z", "utc"), "Jan 1, 1");
  assert.equal(dayOf("0000-01-01T00:00:00Z", "utc"), "Jan 1, 1 BC");
});

test("a range says no more than it needs to, and text that is no date stays as it is", () => {
  const span = (start, end) => spanOf(start, end, "utc").replace(/\s/g, " ");
  assert.equal(span("2019-12-01T00:00:00Z", "2019-12-01T23:59:59.999999999Z"), "Dec 1, 2019");
  assert.equal(span("2019-12-31T00:00:00Z", "2020-01-01T23:59:59Z"), "Dec 31, 2019 – Jan 1, 2020");
  assert.equal(span("2019-12-01T09:00:00Z", "2019-12-01T09:29:59Z"), "Dec 1, 2019, 09:00 – 09:29");
  assert.equal(span("2019-12-01T09:00:10Z", "2019-12-01T09:00:19Z"), "Dec 1, 2019, 09:00:10 – 09:00:19");
  assert.equal(span(undefined, "2019-12-01T23:59:59Z"), "Until Dec 1, 2019");
  assert.equal(span("soon", undefined), "Since soon");
  assert.equal(span("soon", "later"), "soon – later");
});
