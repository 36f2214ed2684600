// The collector's warnings, with its advice for the command line turned into advice for the console.

import { Warnings as AsGiven } from "../../ui/warnings.tsx";
import { rephrase } from "./wording.ts";

export function Warnings({ warnings }: { warnings: string[] }) {
  return <AsGiven warnings={warnings.map(rephrase)} />;
}
