// Compiles programs against the client's source, as an app's own `tsc` would.

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");

const OPTIONS = {
  strict: true,
  noEmit: true,
  noErrorTruncation: true,
  module: "preserve",
  target: "esnext",
  types: [],
  allowImportingTsExtensions: true,
  paths: {
    "edge-audit-client": [join(ROOT, "client/src/index.ts")],
    "@cloudflare/workers-types": [join(ROOT, "node_modules/@cloudflare/workers-types/index.ts")],
  },
};

/** `files` maps names to their text. Gives the errors, each as `{file, line, message}`. */
export function compile(files) {
  const folder = mkdtempSync(join(tmpdir(), "edge-audit-tsc-"));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions: OPTIONS }));
    const tsc = join(ROOT, "node_modules/.bin/tsc");
    const { status, stdout, stderr } = spawnSync(tsc, ["--pretty", "false"], {
      cwd: folder,
      encoding: "utf8",
      maxBuffer: 2 ** 26,
    });
    const errors = [...stdout.matchAll(/^(.+?)\((\d+),\d+\): error TS\d+: (.*(?:\n .*)*)/gm)];
    if (status !== 0 && errors.length === 0) throw new Error(`tsc failed: ${stdout}${stderr}`);
    return errors.map(([, file, line, message]) => ({ file, line: Number(line), message }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * A line that ends in `// error: TEXT` must fail with a message that holds TEXT, and every other must compile.
 * Gives what went otherwise.
 */
export function surprises(files) {
  const expected = Object.entries(files).flatMap(([file, text]) =>
    text.split("\n").flatMap((code, index) => {
      const wanted = code.split("// error: ")[1];
      return wanted ? [{ file, line: index + 1, wanted }] : [];
    }),
  );
  const errors = compile(files);
  const meets = (error, { file, line, wanted }) =>
    error.file === file && error.line === line && error.message.includes(wanted);
  return [
    ...errors.filter((error) => !expected.some((one) => meets(error, one))),
    ...expected.filter((one) => !errors.some((error) => meets(error, one))),
  ];
}
