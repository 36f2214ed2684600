// `deploy --env`, and the variables that a deploy refuses. wrangler's answers are given here.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { beforeEach, test } from "node:test";
import { parse } from "smol-toml";
import { deploy } from "../../scripts/collector/deploy.ts";
import { emptyFolder, ROOT } from "./outside.mjs";

const CONFIG = readFileSync(`${ROOT}/wrangler.toml`, "utf8")
  .replace('binding = "DB"', '$&\ndatabase_id = "production-db"\njurisdiction = "eu"')
  .replace('binding = "KEYS"', '$&\nid = "production-kv"')
  .replace('JURISDICTION = "none"', 'JURISDICTION = "eu"');
const STORAGE = {
  durable_objects: { bindings: [{ name: "LOG", class_name: "ProjectLog" }] },
  d1_databases: [{ binding: "DB", database_name: "edge-audit-staging", jurisdiction: "eu" }],
  kv_namespaces: [{ binding: "KEYS" }],
};
const BY_HAND = `${CONFIG}
[env.staging]
durable_objects.bindings = [{ name = "LOG", class_name = "ProjectLog" }]
d1_databases = [{ binding = "DB", database_name = "by-hand" }]
kv_namespaces = [{ binding = "KEYS" }]
`;

const text = () => readFileSync("wrangler.toml", "utf8");
const parsed = (toml = text()) => JSON.parse(JSON.stringify(parse(toml.replace("\ufeff", ""))));
let deployedTo;

beforeEach((t) => {
  process.chdir(emptyFolder(crypto.randomUUID()));
  delete process.env.CLOUDFLARE_ENV;
  t.mock.method(console, "log", () => {});
  t.mock.method(console, "error", () => {});
  deployedTo = [];
});

function deployWith(config, options = {}, account = {}) {
  if (config) writeFileSync("wrangler.toml", config);
  const capture = ([command]) => ({ ok: true, stdout: JSON.stringify(account[command] ?? [], null, 2) });
  const run = (args) => deployedTo.push(args.at(-1));
  deploy({ env: "staging", makeSecrets: true, ...options }, { capture, run });
}

function assertRefused(config, options, cause, account) {
  assert.throws(() => deployWith(config, options, account), cause);
  assert.deepEqual([text(), deployedTo], [config, []]);
}

test("a new environment gets storage of its own and the variables, once, below the owner's text", () => {
  for (const config of [CONFIG, CONFIG.trim(), `\ufeff${CONFIG.replaceAll("\n", "\r\n")}`]) {
    deployWith(config);
    const written = text();
    assert.ok(written.startsWith(config));
    assert.equal(/[^\r]\n/.test(written), !config.includes("\r"));
    assert.deepEqual(parsed().env, { staging: { ...STORAGE, vars: parsed(CONFIG).vars } });
    deployWith(written, { dryRun: true });
    deployWith(written);
    assert.equal(text(), written);
  }
  assert.deepEqual(new Set(deployedTo), new Set(["--env=staging"]));
});

test("a dry run of an environment without storage fails, writes nothing, and shows what is missing", () => {
  const cause = /lacks storage for the environment staging[\s\S]*database_name = "edge-audit-staging"/;
  for (const section of ["", "[env.staging]", '[env.staging.vars]\nALLOW_DELETE = "true"']) {
    assertRefused(`${CONFIG}\n${section}\n`, { dryRun: true }, cause);
  }
  process.env.CLOUDFLARE_ENV = "staging";
  assertRefused(CONFIG, { dryRun: true, env: undefined }, cause);
  delete process.env.CLOUDFLARE_ENV;
  writeFileSync(".env", "CLOUDFLARE_ENV=staging");
  assertRefused(CONFIG, { dryRun: true, env: undefined }, cause);
});

test("a folder named .env does not stop a deploy", () => {
  mkdirSync(".env");
  deployWith(CONFIG, { env: undefined, dryRun: true });
  assert.equal(deployedTo.length, 1);
});

test("what the environment has is kept, however it is written", () => {
  for (const section of [
    '[env.staging.vars] # mine\nALLOW_DELETE = "true" # for tests\n\n# Later\n[env.other]',
    '[env.staging] # mine\nvars = { ALLOW_DELETE = "true" } # for tests',
    '[env.staging] # mine\r\nvars.ALLOW_DELETE = "true" # for tests\r\n',
    '[env] # mine\nstaging.vars.ALLOW_DELETE = "true" # for tests',
    '[env."staging".vars] # mine\n  "ALLOW_DELETE" = \'true\' # for tests',
  ]) {
    deployWith(`${CONFIG}\n${section}`);
    assert.deepEqual(parsed().env.staging, {
      ...STORAGE,
      vars: { ...parsed(CONFIG).vars, ALLOW_DELETE: "true" },
    });
    assert.match(text(), /# mine[\s\S]*# for tests/);
  }
});

test("an empty inline table gains no trailing comma, which TOML 1.0 refuses", () => {
  deployWith(`${CONFIG}\n[env.staging]\nvars = {}`);
  assert.deepEqual(parsed().env.staging.vars, parsed(CONFIG).vars);
  assert.doesNotMatch(text(), /,\s*\}/);
});

test("an environment that cannot be extended safely is left for its owner", () => {
  assertRefused(`${CONFIG}\n[env.staging]\nkv_namespaces = []`, {}, /by hand[\s\S]*binding = "KEYS"/);
  rmSync("wrangler.toml");
  writeFileSync("wrangler.jsonc", '{"name": "edge-audit", /* mine */ "env": {"staging": {},}}');
  assert.throws(() => deployWith(undefined), /wrangler\.jsonc lacks storage[\s\S]*"binding": "KEYS"/);
});

test("an environment that has its storage gains only the jurisdiction", () => {
  deployWith(BY_HAND);
  assert.deepEqual(parsed().env.staging, {
    ...parsed(BY_HAND).env.staging,
    vars: { DEFAULT_JURISDICTION: "eu" },
  });
});

test("a new environment takes neither the top level's domain, nor its Worker, nor its storage", () => {
  for (const section of [
    '[env.staging]\nname = "edge-audit"',
    '[[env.staging.d1_databases]]\nbinding = "DB"\ndatabase_name = "edge-audit"',
    '[[env.staging.d1_databases]]\nbinding = "DB"\ndatabase_id = "production-db"',
    '[[env.staging.kv_namespaces]]\nbinding = "KEYS"\nid = "production-kv"',
  ]) {
    assertRefused(`${CONFIG}\n${section}`, {}, /has the same .* as the top level/);
  }
  for (const section of ["", "[env.staging]", '[env.staging.vars]\nA = "1"']) {
    deployWith(`routes = ["audit.example.com/*"]\n${CONFIG}\n${section}`);
    assert.deepEqual([parsed().routes, parsed().env.staging.routes], [["audit.example.com/*"], []]);
  }
});

test("a new environment takes nothing from a production that is an environment too", () => {
  const production = `${CONFIG}
[env.production]
name = "audit"
d1_databases = [{ binding = "DB", database_name = "audit", database_id = "audit-db" }]
kv_namespaces = [{ binding = "KEYS", id = "audit-kv" }]
[env.staging]
`;
  for (const [line, what] of [
    ['name = "audit"', "name and Durable Objects"],
    ['d1_databases = [{ binding = "DB", database_name = "audit" }]', "database_name"],
    ['d1_databases = [{ binding = "DB", database_id = "audit-db" }]', "database_id"],
    ['kv_namespaces = [{ binding = "KEYS", id = "audit-kv" }]', "KV namespace"],
    [
      'durable_objects.bindings = [{ name = "LOG", class_name = "ProjectLog", script_name = "audit" }]',
      "Durable Objects",
    ],
  ]) {
    assertRefused(production + line, {}, new RegExp(`the same ${what} as the environment production`));
  }
  const hasOurName = production.replace('database_name = "audit"', 'database_name = "edge-audit-staging"');
  assertRefused(hasOurName, {}, /the same database_name as the environment production/);
  deployWith(production);
  assert.deepEqual(deployedTo, ["--env=staging"]);
});

test("an environment that has all its storage, and shares some, is deployed with a warning", () => {
  deployWith(`${BY_HAND}\n[env.production]\nd1_databases = [{ binding = "DB", database_name = "by-hand" }]`);
  const printed = [console.log, console.error].flatMap(({ mock }) =>
    mock.calls.map((call) => call.arguments),
  );
  assert.match(String(printed), /the same database_name as the environment production .* they share data/);
  assert.deepEqual(deployedTo, ["--env=staging"]);
});

test("a name that no Worker can have is refused", () => {
  for (const env of ["Staging", "a b", 'a"]', "a.b", "__proto__"])
    assertRefused(CONFIG, { env }, /small letters/);
});

test("the namespace of a failed deploy is taken up by its own environment", () => {
  const kv = ["edge-audit-keys", "edge-audit-staging-keys"].map((title) => ({ title, id: `id-of-${title}` }));
  for (const config of [CONFIG, BY_HAND]) {
    deployWith(config.replace('\nid = "production-kv"', ""), {}, { kv });
    assert.deepEqual(parsed().kv_namespaces, [{ binding: "KEYS" }]);
    assert.equal(parsed().env.staging.kv_namespaces[0].id, "id-of-edge-audit-staging-keys");
  }
});

test("a top level without storage, or with a wrong jurisdiction, is not deployed", () => {
  const top = { env: "", dryRun: true };
  assertRefused(
    CONFIG.replace('binding = "DB"', 'binding = "OTHER"'),
    top,
    /lacks storage[\s\S]*binding = "DB"/,
  );
  assertRefused(CONFIG.replace('JURISDICTION = "eu"', 'JURISDICTION = "EU"'), top, /must be one of eu, us/);
});

test("what is for local runs is deployed neither as a variable nor beside a secret", () => {
  for (const name of ["LOCAL_KEY", "LOCAL_IGNORE_JURISDICTION"]) {
    assertRefused(
      `${CONFIG}${name} = "x"\n`,
      { env: "", dryRun: true },
      new RegExp(`${name} is for local runs`),
    );
    assertRefused(CONFIG, { env: "" }, new RegExp(`secret delete ${name}`), { secret: [{ name }] });
  }
});
