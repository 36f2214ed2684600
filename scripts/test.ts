// `npm test`: sets up, builds, and runs the everyday suites, or those named: `npm test -- viewer shipping`.
import { globSync } from "node:fs";
import { parseArgs } from "node:util";
import { buildArtifacts } from "./artifacts.ts";
import { OFFLINE_ENV } from "./collector/wrangler.ts";
import { useChromium } from "./setup/chromium.ts";
import { usePython } from "./setup/python.ts";
import { useRust } from "./setup/rust.ts";
import { announce, Failure, main, run } from "./shell.ts";

const EVERYDAY = ["rust", "client", "viewer"];

const SUITES: Record<string, () => void> = {
  rust: () => cargoTest([]),
  client: () => nodeTest("client/test"),
  viewer() {
    useChromium();
    nodeTest("viewer/test");
  },
  /** The Rust tests that read data sets from outside the repository. */
  ignored: () => cargoTest(["--ignored"]),
  /** Other people's clients and tools, run against the collector. */
  clients() {
    usePython("tests/clients/requirements.txt");
    nodeTest("tests/clients");
  },
  /** Each way to install, outside the checkout. */
  shipping: () => nodeTest("tests/shipping"),
};

function cargoTest(args: string[]): void {
  run("cargo", ["test", "--locked", "--workspace", "--no-fail-fast", "--", ...args]);
}

function nodeTest(folder: string): void {
  const files = globSync(`${folder}/*.test.mjs`).sort();
  if (files.length === 0) throw new Failure(`${folder} holds no tests.`);
  run(process.execPath, ["--test", "--test-reporter=spec", ...files]);
}

function suiteNamed(name: string): () => void {
  const suite = SUITES[name];
  if (!suite)
    throw new Failure(`There is no suite "${name}". Choose from: ${Object.keys(SUITES).join(", ")}.`);
  return suite;
}

await main(() => {
  const { positionals } = parseArgs({ allowPositionals: true });
  const names = positionals.length > 0 ? positionals : EVERYDAY;
  const suites = names.map((name) => ({ name, test: suiteNamed(name) }));

  Object.assign(process.env, OFFLINE_ENV);
  useRust();
  buildArtifacts();
  announce("Building the edge-audit command");
  run("cargo", ["build", "--locked", "--package", "edge-audit-cli"]);
  for (const { name, test } of suites) {
    announce(`Testing: ${name}`);
    test();
  }
});
