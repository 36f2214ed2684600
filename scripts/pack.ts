// npm's `prepare` step: builds all that the package ships, so that its user needs no Rust.
import { realpathSync } from "node:fs";
import { sep } from "node:path";
import { buildArtifacts } from "./artifacts.ts";
import { fillDist } from "./package.ts";
import { main } from "./shell.ts";

/** npm runs `prepare` to pack and to install from git, but also after an install in the checkout itself. */
function isInstallInCheckout(): boolean {
  const startedIn = realpathSync(process.env.INIT_CWD ?? ".") + sep;
  const packing = ["pack", "publish", "run", "run-script"].includes(process.env.npm_command ?? "pack");
  return !packing && startedIn.startsWith(process.cwd() + sep);
}

await main(() => {
  if (isInstallInCheckout()) return;
  buildArtifacts();
  fillDist();
});
