// Finds or installs the browser that the viewer's tests drive.
import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { announce, Failure, findOnPath, run } from "../shell.ts";
import { installPackages, isDebian } from "./debian.ts";

function findChromium(): string | undefined {
  return [
    ...["google-chrome", "chromium", "chromium-browser"].map(findOnPath),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    chromium.executablePath(),
  ].find((path) => path && existsSync(path));
}

function installChromium(): string | undefined {
  if (isDebian()) {
    installPackages(["chromium"]);
  } else {
    announce("Downloading Chromium with Playwright");
    run("playwright-core", ["install", "chromium"]);
  }
  return findChromium();
}

/** After this, the variable CHROMIUM holds the browser's path. */
export function useChromium(): void {
  const path = process.env.CHROMIUM || findChromium() || installChromium();
  if (!path) throw new Failure("Chromium was not found. Install it, and set CHROMIUM to its path.");
  process.env.CHROMIUM = path;
}
