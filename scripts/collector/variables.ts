// The variables for which a deploy stops.
import { Failure } from "../shell.ts";
import { configFile, deployedSection } from "./config.ts";
import { LOCAL_ONLY } from "./secrets.ts";

const JURISDICTIONS = ["eu", "us", "fedramp", "none"];

export function checkVariables(): void {
  const { vars = {} } = deployedSection();
  const local = LOCAL_ONLY.find((name) => name in vars);
  if (local) throw new Failure(`${local} is for local runs only. Move it from ${configFile()} to .dev.vars.`);
  if (!JURISDICTIONS.includes(`${vars.DEFAULT_JURISDICTION ?? "none"}`.trim())) {
    throw new Failure(`DEFAULT_JURISDICTION in ${configFile()} must be one of ${JURISDICTIONS.join(", ")}.`);
  }
}
