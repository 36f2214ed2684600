// Tools are kept in the user's cache, by version, so that a second clone does not build them again.
import { homedir } from "node:os";
import { join } from "node:path";

export function cacheFolder(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "edge-audit", name);
}
