// Fills dist/ with all that the package ships, from build/ and viewer/dist as they are.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";
import { PREBUILT_FOLDER } from "./collector/prebuilt.ts";
import { Failure, runQuietly } from "./shell.ts";
import { WORKER_FILES } from "./worker.ts";

/** The checkout's configuration, pointed at the prebuilt files and without the build step. */
function prebuiltConfig(): string {
  const edits: [RegExp, string][] = [
    [/^\[build\]\n(.+\n)+\n/m, ""],
    [/^main = "build\//m, `main = "${PREBUILT_FOLDER}/worker/`],
    [/^directory = "viewer\/dist"/m, `directory = "${PREBUILT_FOLDER}/assets"`],
    // In the checkout's own file, this would hide the local projects that a release has stored.
    [
      /^binding = "DB"\n/m,
      `$&# Locally, this keeps it apart from an app's own DB.\npreview_database_id = "edge-audit"\n`,
    ],
  ];
  let config = readFileSync("wrangler.toml", "utf8");
  // A deploy writes its environments and the ids of its account's resources here. They must not reach anyone else.
  config = config
    .replace(/^(account_id|database_id|preview_database_id|id) = .*\n/gm, "")
    .replace(/\n?^\[+env\..*\n([^[\n].*\n|\n(?!\[))*/gm, "");
  for (const [pattern, replacement] of edits) {
    if (!pattern.test(config)) throw new Failure(`wrangler.toml no longer matches ${pattern}.`);
    config = config.replace(pattern, replacement);
  }
  return config;
}

export function fillDist(): void {
  rmSync("dist", { recursive: true, force: true });
  for (const file of WORKER_FILES) cpSync(`build/${file}`, `dist/prebuilt/worker/${file}`);
  cpSync("viewer/dist", "dist/prebuilt/assets", { recursive: true });
  writeFileSync("dist/wrangler.toml", prebuiltConfig());
  buildSync({
    entryPoints: {
      collector: "scripts/collector/bin.ts",
      "testing/index": "scripts/testing/index.ts",
      "testing/project": "scripts/testing/project.ts",
    },
    outdir: "dist",
    bundle: true,
    platform: "node",
    format: "esm",
    target: "node20",
  });
  runQuietly("node_modules/.bin/tsc", ["--project", "scripts/testing"]);
}
