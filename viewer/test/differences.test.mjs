// The shapes of `changes` that the viewer reads as before and after.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parseJsonTree } from "../../client/src/index.ts";
import { readChanges } from "../src/format/differences.ts";

const read = (changes) =>
  readChanges(parseJsonTree(JSON.stringify(changes))).map(
    ({ field, before, after }) => `${field}: ${before?.text ?? "-"} > ${after?.text ?? "-"}`,
  );

test("each common way to record a change gives the same row", () => {
  const shapes = [
    { role: ["member", "admin"] },
    { role: { from: "member", to: "admin" } },
    { role: { old: "member", new: "admin" } },
    { before: { role: "member", name: "Ada" }, after: { role: "admin", name: "Ada" } },
    [{ name: "role", old_value: "member", new_value: "admin" }],
  ];
  for (const shape of shapes) assert.deepEqual(read(shape), ['role: "member" > "admin"']);
});

test("a value that was absent is not shown as null", () => {
  assert.deepEqual(read({ plan: [null, "team"] }), ['plan: null > "team"']);
  assert.deepEqual(read({ before: { a: { b: 1 } }, after: null }), ["a.b: 1 > -"]);
});

test("two lists as the two sides are one change", () => {
  assert.deepEqual(read({ old: [1, 2], new: [1, 3] }), ["value: [1,2] > [1,3]"]);
  assert.deepEqual(read({ from: [1], to: [1, 3] }), ["value: [1] > [1,3]"]);
  assert.deepEqual(read({ ids: { from: [1, 2], to: [1, 3] } }), ["ids: [1,2] > [1,3]"]);
});

test("among new values, a list or an object is a value too", () => {
  assert.deepEqual(read({ n: 1, ids: [1, 2], size: { x: 3 } }), [
    "n: - > 1",
    "ids: - > [1,2]",
    'size: - > {"x":3}',
  ]);
});

test("a shape with two readings gives no rows", () => {
  const shapes = [
    { from: [1, 2], to: [3, 4] },
    { to: "bob" },
    { new: true },
    { from: "a", to: "b", subject: "c" },
    { before: { a: 1 }, after: { a: 2 }, reason: "asked" },
    { role: { from: "a", to: "b" }, groups: ["finance", "hr"] },
    { role: { from: "a", to: "b" }, name: "Ada" },
    { role: { from: "a", to: "b", by: "ada" } },
    { role: { Old: "a", New: "b" } },
    { address: { city: ["Oslo", "Rome"] } },
    { groups: { added: ["hr"] } },
    { old_roles: ["a", "b"], new_roles: ["a", "c"] },
    { fields: ["name", "email"] },
    { name: "Ada", plan: [null, "team"] },
    { role: ["member", "admin"], groups: ["a", "b", "c"] },
    { role: ["member", "admin"], password: "[FILTERED]" },
    { point: [1, 1] },
  ];
  for (const shape of shapes) assert.deepEqual(read(shape), [], JSON.stringify(shape));
  for (const repeated of ['{"a":[1,2],"a":[3,4]}', '{"a":{"old":1,"old":2,"new":3}}']) {
    assert.deepEqual(readChanges(parseJsonTree(repeated)), [], repeated);
  }
});

test("a shape that is not known gives no rows", () => {
  for (const shape of ["renamed", [1, 2], [{ name: "role" }], {}]) assert.deepEqual(read(shape), []);
});

test("a change that has a description and no values is still listed", () => {
  assert.deepEqual(read([{ name: "password", description: "Changed" }]), ["password: - > -"]);
});
