// The client's JSON keeps what JSON.parse loses.

import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { parseJson, parseJsonTree, rawJson, stringifyJson } from "../src/index.ts";

test("an integer becomes a bigint only where a number would round it", () => {
  assert.deepEqual(parseJson("[9007199254740991, 9007199254740992, -999999000167639035, 1e30, 0.5]"), [
    9007199254740991,
    9007199254740992n,
    -999999000167639035n,
    1e30,
    0.5,
  ]);
});

test("a tree keeps repeated keys, digits and escapes, and the value takes the last of a key", () => {
  const text = String.raw`{ "a" : 1.10, "\u0061": "\\\"}", "b": [ ] }`;
  const members = parseJsonTree(text).members.map(({ key, keyText, value }) => [key, keyText, value.text]);
  assert.deepEqual(members, [
    ["a", '"a"', "1.10"],
    ["a", String.raw`"\u0061"`, String.raw`"\\\"}"`],
    ["b", '"b"', "[ ]"],
  ]);
  assert.deepEqual(parseJson(text), JSON.parse(text));
});

test("__proto__ is an ordinary key", () => {
  const value = parseJson('{"__proto__": {"admin": true}}');
  assert.equal(value.admin, undefined);
  assert.deepEqual(Object.keys(value), ["__proto__"]);
});

test("bigints and raw text are written as they are, and strings that look like them stay strings", () => {
  const value = { id: 999999000167639035n, raw: rawJson("1.10"), text: "$& 1n", at: new Date(0) };
  assert.equal(
    stringifyJson(value),
    '{"id":999999000167639035,"raw":1.10,"text":"$& 1n","at":"1970-01-01T00:00:00.000Z"}',
  );
});

test("text that is not one JSON value is refused", () => {
  assert.throws(() => rawJson('1,"admin":true'), SyntaxError);
  assert.throws(() => parseJsonTree('{"a":"'), SyntaxError);
  assert.throws(() => stringifyJson(undefined), /cannot be written as JSON/);
});

test("what JSON.stringify writes without loss is written the same", () => {
  class User {
    name = "ada";
    greet() {}
  }
  const shared = { n: -0 };
  const values = [
    { a: undefined, b() {}, c: [undefined, () => {}], d: Array(2), twice: [shared, shared] },
    [new User(), Buffer.from("a"), Object("a"), Object(1), Object(false), 1e21, "\ud83d\n"],
    { key: { toJSON: (key) => key }, gone: { toJSON() {} }, exact: JSON.rawJSON("1.10") },
    Object.assign(new Error("hidden"), { toJSON: () => "as it likes" }),
    JSON.parse('{"__proto__": 1, "toJSON": 2, "constructor": 3}'),
  ];
  for (const value of values) assert.equal(stringifyJson(value), JSON.stringify(value));
});

test("errors and collections from another realm keep their content", () => {
  assert.equal(
    stringifyJson(runInNewContext('[new Error("no"), new Set([1]), new Map([["a", /b/]]), {}]')),
    '[{"name":"Error","message":"no"},[1],{"a":"/b/"},{}]',
  );
});

test("a circular value is refused by its path", () => {
  const team = { members: [] };
  team.members.push({ team });
  assert.throws(() => stringifyJson(team), { name: "TypeError", message: /members\.0\.team.*circular/ });
});

test("a circle inside a collection or an error is marked, and a maze of them is cut short", () => {
  const team = { members: new Set() };
  team.members.add({ team });
  assert.equal(stringifyJson(team), '{"members":[{"team":{"unwritable":"circular"}}]}');
  const maze = Array.from({ length: 30 }, () => []);
  for (const room of maze) room.push(...maze);
  const text = stringifyJson({ error: new Error("lost", { cause: maze }), after: new Set([{ n: 1 }]) });
  assert.ok(text.length < 60_000);
  assert.deepEqual([JSON.parse(text).error.message, JSON.parse(text).after], ["lost", [{ n: 1 }]]);
});
