// Generated clients name their functions after operation ids and their classes after schemas, so neither may go.
// released-names.json lists those of release 7b59856.

import assert from "node:assert/strict";
import { test } from "node:test";
import document from "../../generated/openapi.json" with { type: "json" };
import released from "./released-names.json" with { type: "json" };

const missing = (names, present) => names.filter((name) => !present.includes(name));

test("every released operation id is still there", () => {
  const operations = Object.values(document.paths).flatMap(Object.values);
  const ids = operations.map(({ operationId }) => operationId);
  assert.deepEqual(missing(released.operationIds, ids), []);
});

test("every released schema name is still there", () => {
  assert.deepEqual(missing(released.schemas, Object.keys(document.components.schemas)), []);
});
