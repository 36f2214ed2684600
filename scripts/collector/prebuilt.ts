// Makes the current folder a wrangler project around the package's prebuilt Worker and viewer.
//
// Its wrangler.toml points into node_modules, so plain `wrangler` always finds the version that is installed.
import { cpSync, existsSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { announce, Failure } from "../shell.ts";
import { CONFIG, configFile, readConfig } from "./config.ts";
import { ensureLocalSecrets } from "./secrets.ts";

const IN_PACKAGE = "edge-audit/dist/prebuilt";
export const PREBUILT_FOLDER = `node_modules/${IN_PACKAGE}`;
/** The wrangler.toml of releases 0.1.0 and 0.2.0 points at a copy. */
const COPY = ".wrangler/prebuilt";

const IGNORED = ["node_modules", ".wrangler", ".dev.vars"];

const isSameFile = (path: string, other: string) =>
  existsSync(path) && realpathSync(path) === realpathSync(other);

/**
 * The path to `prebuilt` through the node_modules of this folder or one above it. That path outlasts an upgrade,
 * while the real one may hold a version, as in pnpm's store. There is none to npx's cache or a global install.
 */
function installedPath(prebuilt: string, folder = resolve(".")): string | undefined {
  const path = join(folder, PREBUILT_FOLDER);
  if (isSameFile(path, prebuilt)) return relative(".", path);
  return folder === dirname(folder) ? undefined : installedPath(prebuilt, dirname(folder));
}

function writeFolder(dist: string, prebuiltPath: string): void {
  announce(`Writing ${CONFIG}, which holds the collector's settings and is yours to edit`);
  writeFileSync(CONFIG, readFileSync(join(dist, CONFIG), "utf8").replaceAll(PREBUILT_FOLDER, prebuiltPath));
  const before = existsSync(".gitignore") ? readFileSync(".gitignore", "utf8").split("\n") : [];
  writeFileSync(".gitignore", `${[...new Set([...before, ...IGNORED])].join("\n")}\n`);
  ensureLocalSecrets();
}

function adviseOnPaths(problem: string, installed: string | undefined): void {
  const folder = installed ?? PREBUILT_FOLDER;
  const first = installed ? "Set" : "Install this package here with `npm install`, and have";
  console.error(`warning: ${problem}
${first} these two paths in ${configFile()}, the second under [assets]:

    main = "${folder}/worker/index.js"
    directory = "${folder}/assets"
`);
}

/** Returns the arguments that wrangler needs to find this package's files, where wrangler.toml leads elsewhere. */
export function prepareFolder(dist: string): string[] {
  const prebuilt = join(dist, "prebuilt");
  const installed = installedPath(prebuilt);
  if (!configFile()) writeFolder(dist, installed ?? PREBUILT_FOLDER);

  const config = readConfig();
  const { main = "", assets: { directory = "" } = {} } = config;
  const leadsInto = (folder: string) => JSON.stringify(config).includes(folder);
  if (leadsInto(COPY)) {
    rmSync(COPY, { recursive: true, force: true });
    cpSync(prebuilt, COPY, { recursive: true });
    adviseOnPaths(
      `${configFile()} points at a copy in ${COPY}, which only this command renews. After an upgrade, plain \`wrangler deploy\` would ship the old collector.`,
      installed,
    );
    return [];
  }
  if (!leadsInto(IN_PACKAGE)) {
    throw new Failure(
      `The ${configFile()} here is another Worker's. Run this in a folder of the collector's own.`,
    );
  }

  // A `main` of the owner's own, which may wrap the Worker, is left as it is.
  const isAstray = (path: string, own: string) => path.includes(IN_PACKAGE) && !isSameFile(path, own);
  const [worker, assets] = [join(prebuilt, "worker/index.js"), join(prebuilt, "assets")];
  const args = [
    ...(isAstray(main, worker) ? [worker] : []),
    ...(isAstray(directory, assets) ? [`--assets=${assets}`] : []),
  ];
  if (args.length === 0) return [];
  adviseOnPaths(
    `${configFile()} does not lead to the package that is running. This command uses its own files, but plain \`wrangler\` cannot.`,
    installed,
  );
  // Given a script, wrangler would look for its settings beside that, and find the package's defaults.
  return [...args, `--config=${configFile()}`];
}
