// `edge-audit types`: from schemas on a real collector to a program that compiles, or fails to.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { COMMAND } from "../../tests/harness/command.mjs";
import { startCollector } from "./collector.mjs";
import { ROOT, surprises } from "./compiler.mjs";

const { url, project, adminToken } = await startCollector();
const folder = mkdtempSync(join(tmpdir(), "edge-audit-types-"));
after(() => rmSync(folder, { recursive: true }));

/** With no network and an empty cache, it can only find the generator of package.json. */
function types(args, env, cwd = ROOT) {
  const npm = { npm_config_offline: "true", npm_config_cache: join(folder, "cache") };
  return spawnSync(COMMAND, ["types", ...args], {
    cwd,
    encoding: "utf8",
    env: { PATH: process.env.PATH, HOME: folder, EDGE_AUDIT_URL: url, ...npm, ...env },
  });
}

async function projectWith(schemas) {
  const made = await project();
  for (const [action, schema] of schemas) await made.audit.schemas.put("current", action, schema);
  return { ...made, env: { EDGE_AUDIT_KEY: made.secret } };
}

/** Compiles the lines, in which `create` writes an event, against what the command prints. */
async function check(schemas, lines) {
  const { status, stdout, stderr } = types([], (await projectWith(schemas)).env);
  assert.equal(status, 0, stderr);
  const program = `import { EdgeAudit } from "edge-audit-client";
    import type { Events } from "./events.ts";
    const { create } = new EdgeAudit<Events>({ url: "", credential: "" }).events;
    ${lines}`;
  assert.deepEqual(surprises({ "events.ts": stdout, "app.ts": program }), [], stdout);
  return { stdout, stderr };
}

const string = { type: "string" };
const INVITED = [
  "user.invited",
  { required: ["email"], properties: { email: string, role: { enum: ["admin"] } } },
];

test("a right program compiles, and a misspelt action or field does not", async () => {
  const schemas = [
    INVITED,
    [
      "user.login",
      { required: ["actor"], properties: { action: string, actor: { properties: { id: string } } } },
    ],
    ["file.tagged", { properties: { tags: { type: "array", items: string, minItems: 1 } } }],
    ["cache.cleared", { type: "object", additionalProperties: false }],
    ["hook.received", { properties: { source: string }, additionalProperties: true }],
    ["note.added", {}],
    ["paid", { oneOf: ["card", "bank"].map((by) => ({ required: [by], properties: { [by]: string } })) }],
  ];
  await check(
    schemas,
    `create({ action: "user.invited", email: "", role: "admin", tenant: "acme", ip: "" });
    create({ action: "user.login", actor: { id: "", email: "" } });
    create({ action: "file.tagged", tags: "a b".split(" ") });
    create({ action: "cache.cleared" });
    create({ action: "hook.received", source: "", anything: 1 });
    create({ action: "note.added", anything: 1 });
    create({ action: "paid", card: "" });
    create({ action: "user.invitd", email: "" }); // error: Did you mean '"user.invited"'
    create({ action: "user.invited", email: "", rol: "admin" }); // error: Did you mean to write 'role'
    create({ action: "user.invited" }); // error: Property 'email' is missing
    create({ action: "user.login", actor: { id: 7 } }); // error: 'number' is not assignable to type 'string'
    create({ action: "cache.cleared", all: true }); // error: 'all' does not exist
    create({ action: "paid", card: "", bnak: "" }); // error: 'bnak' does not exist`,
  );
});

test("definitions, titles and ids that actions share stay apart", async () => {
  const schema = (type, defs, more) => ({
    title: "Events",
    required: ["who"],
    properties: { who: { $ref: `#/${defs}/Events` } },
    [defs]: { Events: { required: ["n"], properties: { n: { type } } } },
    ...more,
  });
  const $id = "https://schemas.invalid/event.json";
  const schemas = [
    ["a.b", schema("string", "$defs", { $id })],
    ["a_b", schema("number", "$defs", { $id })],
    ["a/b~1 %41#", schema("boolean", "definitions", { $schema: "http://json-schema.org/draft-07/schema#" })],
  ];
  await check(
    schemas,
    `create({ action: "a.b", who: { n: "" } });
    create({ action: "a_b", who: { n: 1 } });
    create({ action: "a/b~1 %41#", who: { n: true } });
    create({ action: "a.b", who: { n: 1 } }); // error: not assignable`,
  );
});

test("users' text stays text", async () => {
  const text = "*/ broken( \"' `${ \\";
  const actions = [text, "404", "__proto__", "$ref", "constructor", "tsType", "招待", "staff.*"];
  const schema = {
    title: text,
    description: `${text}\n\u2028\u202e\u001b[2J`,
    properties: {
      [text]: { enum: [`${text}\u2028\u202e`], default: text },
      a: { type: "string", tsType: "broken(" },
      b: { title: "B", enum: [1], tsEnumNames: ["Broken"] },
      tsType: string,
    },
  };
  const fields = JSON.stringify({ [text]: `${text}\u2028\u202e`, a: "", b: 1, tsType: "" }).replace(
    "\u2028",
    "\\u2028",
  );
  const lines = actions.map((action) => `create({ action: ${JSON.stringify(action)}, ${fields.slice(1)});`);
  const { stdout, stderr } = await check(
    actions.map((action) => [action, schema]),
    lines.join("\n"),
  );
  assert.doesNotMatch(stdout.replaceAll("\n", ""), /[\p{Cc}\u2028\u202e]|enum/u);
  assert.match(stderr, /staff\.\* is typed as that very name/);
});

test("it writes a file, also with the admin token, and a failure leaves the file as it was", async () => {
  const { id, env, firstKey } = await projectWith([INVITED]);
  const file = join(folder, "events.ts");
  const written = types(["-o", file, "--project", id], { EDGE_AUDIT_ADMIN_TOKEN: adminToken });
  assert.deepEqual([written.status, written.stdout, written.stderr], [0, "", ""]);
  assert.equal(readFileSync(file, "utf8"), types([], env).stdout);

  writeFileSync(file, "as it was");
  const failures = [
    [types(["-o", file], (await projectWith([])).env), 3, /has no schemas/],
    [types(["-o", file], { EDGE_AUDIT_KEY: firstKey.secret }), 4, /manage/],
    [types(["-o", file], { ...env, PATH: folder }), 7, /Install Node/],
    [types(["-o", file], env, folder), 3, /npm install --save-dev json-schema-to-typescript@/],
  ];
  for (const [{ status, stderr }, code, message] of failures) {
    assert.match(stderr, message);
    assert.equal(status, code, stderr);
  }
  assert.equal(readFileSync(file, "utf8"), "as it was");
});
