// The deploy's flags, as they arrive through npm, and the files that --secrets-file takes.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, test } from "node:test";
import { parseDeployOptions } from "../../scripts/collector/deploy-options.ts";
import { emptyFolder, ROOT, runIn } from "./outside.mjs";

const ADMIN_TOKEN = `hush${"a".repeat(28)}`;
const SIGNING_KEY = `hush$HOME${"b".repeat(23)}`;
const BOTH = { ADMIN_TOKEN, SIGNING_KEY };
const JSON_FILE = `${JSON.stringify(BOTH, null, 2)}\n`;
const ENV_FILE = `ADMIN_TOKEN=${ADMIN_TOKEN}\n# Kept in the vault\nexport SIGNING_KEY="${SIGNING_KEY}"\n`;

beforeEach(() => process.chdir(emptyFolder(crypto.randomUUID())));

function read(content) {
  writeFileSync("saved", content);
  return parseDeployOptions(["--secrets-file", "saved"]).secretsFile.secrets;
}

test("a secrets file is JSON or KEY=value, whatever its BOM and line ends", () => {
  for (const text of [JSON_FILE, ENV_FILE]) {
    const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
    const utf16 = () => Buffer.from(windows, "utf16le");
    for (const content of [text, text.replaceAll("\n", "\r"), windows, utf16(), utf16().swap16()])
      assert.deepEqual(read(content), BOTH);
  }
});

test("a bad secrets file is refused with the cause, and no secret is printed", () => {
  for (const [content, cause] of [
    ["", /holds no secrets/],
    ["{}", /holds no secrets/],
    [SIGNING_KEY, /holds no secrets/],
    [JSON_FILE.slice(0, -5), /is not a JSON object/],
    [`{"ADMIN_TOKEN": ${ADMIN_TOKEN}}`, /is not a JSON object/],
    [JSON.stringify([ADMIN_TOKEN]), /is not a JSON object/],
    [`${ENV_FILE}SINKS_ALLOW_LOOPBACK=true`, /unknown name, SINKS_ALLOW_LOOPBACK/],
    [`${ENV_FILE}OTHER=1\nLOCAL_KEY=eak_local_hush_hush`, /LOCAL_KEY, which is for local runs/],
    [JSON.stringify({ ADMIN_TOKEN, signing_key: SIGNING_KEY }), /unknown name, signing_key/],
    [`${ADMIN_TOKEN}==`, /unknown name/],
    [JSON.stringify({ [ADMIN_TOKEN]: "ADMIN_TOKEN" }), /unknown name/],
    [JSON.stringify({ ...BOTH, SIGNING_KEY: SIGNING_KEY.slice(0, 31) }), /SIGNING_KEY .* fewer than 32/],
    [JSON.stringify({ ...BOTH, SIGNING_KEY: "🔑".repeat(16) }), /SIGNING_KEY .* fewer than 32/],
    [JSON.stringify({ ...BOTH, SIGNING_KEY: null }), /SIGNING_KEY .* not a string/],
    ["ADMIN_TOKEN=\n", /ADMIN_TOKEN .* fewer than 32/],
  ]) {
    assert.throws(
      () => read(content),
      ({ message }) => cause.test(message) && !message.includes("hush"),
      content,
    );
  }
});

test("a secrets file that cannot be read is named, unless secrets were given in its place", () => {
  const parse = (path) => () => parseDeployOptions(["--secrets-file", path]);
  assert.throws(parse("gone.json"), /gone\.json does not exist/);
  assert.throws(parse("."), /EISDIR/);
  assert.throws(parse(""), /needs the path/);
  for (const content of [JSON_FILE, ENV_FILE, JSON.stringify(BOTH)]) {
    assert.throws(
      parse(content),
      ({ message }) => /needs the path/.test(message) && !message.includes("hush"),
    );
  }
});

test("a flag that would choose another Worker is refused, and so is a stray word", () => {
  assert.throws(() => parseDeployOptions(["--name", "other"]), /--name/);
  assert.throws(() => parseDeployOptions(["saved.json"]), /saved\.json/);
});

test("through npm, flags count with or without `--`, and a path starts where npm was run", async () => {
  const scripts = { deploy: `"${process.execPath}" print.mjs` };
  writeFileSync("package.json", JSON.stringify({ scripts }));
  writeFileSync(
    "print.mjs",
    `import { parseDeployOptions } from "${ROOT}/scripts/collector/deploy-options.ts";
     console.log(JSON.stringify(parseDeployOptions(process.argv.slice(2), process.env.INIT_CWD)));`,
  );
  mkdirSync("below");
  writeFileSync("below/my secrets.json", JSON_FILE);
  const secretsFile = { path: join(process.cwd(), "below/my secrets.json"), secrets: BOTH };
  const npm = async (...args) =>
    JSON.parse((await runIn("below", "npm", ["run", "--silent", "deploy", ...args])).stdout);

  assert.deepEqual(await npm(), { dryRun: false, makeSecrets: false });
  for (const args of [
    ["--", "--secrets-file", "my secrets.json", "--dry-run", "--make-secrets"],
    ["--secrets-file", "my secrets.json", "--dry-run", "--make-secrets"],
    ["--dry-run", "--make-secrets", "--secrets-file=my secrets.json"],
  ]) {
    assert.deepEqual(await npm(...args), { dryRun: true, makeSecrets: true, secretsFile });
  }
  await assert.rejects(npm("--secrets-file"), { stderr: /needs the path/ });

  for (const args of [
    "-- --env staging",
    "-- -e staging",
    "-- -e=staging",
    "--env staging",
    "--env=staging",
  ]) {
    assert.equal((await npm(...args.split(" "))).env, "staging", args);
  }
  // None of these may be taken for a deploy of the top level.
  for (const args of ["--env", "-- --env", "--env staging --secrets-file saved.json"]) {
    await assert.rejects(npm(...args.split(" ")), args);
  }
});
