// Makes the current folder a wrangler project around the package's prebuilt Worker and viewer.
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { announce, Failure } from "../shell.ts";

/** The files are copied here so that wrangler.toml holds no path into npm's folders, which move. */
export const PREBUILT_FOLDER = ".wrangler/prebuilt";

const IGNORED = ["node_modules", ".wrangler", ".dev.vars"];

export function unpackPrebuilt(dist: string): void {
  const configs = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"].filter(existsSync);
  const foreign = configs.find((config) => !readFileSync(config, "utf8").includes(PREBUILT_FOLDER));
  if (foreign) {
    throw new Failure(
      `The ${foreign} here is another Worker's. Run this in a folder of the collector's own.`,
    );
  }
  if (configs.length === 0) {
    announce("Writing wrangler.toml, which holds the collector's settings and is yours to edit");
    cpSync(join(dist, "wrangler.toml"), "wrangler.toml");
    const before = existsSync(".gitignore") ? readFileSync(".gitignore", "utf8").split("\n") : [];
    writeFileSync(".gitignore", `${[...new Set([...before, ...IGNORED])].join("\n")}\n`);
  }
  rmSync(PREBUILT_FOLDER, { recursive: true, force: true });
  cpSync(join(dist, "prebuilt"), PREBUILT_FOLDER, { recursive: true });
}
