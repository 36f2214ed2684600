// The results, as Markdown tables that are printed a row at a time.
import { availableParallelism, cpus, totalmem } from "node:os";

/** The target that a figure should meet. */
type Target = { atLeast: number } | { atMost: number };

export interface Row {
  what: string;
  collector: string;
  /** The same figure for the baseline or the peer. */
  other?: string;
  /** The figure that the target is about. */
  result?: { value: number; digits: number; unit?: string; target?: Target };
}

export function figure(value: number, digits = 0): string {
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function printMachine(): void {
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${figure(totalmem() / 2 ** 30)} GiB`;
  console.log(`On ${machine}, shared by the runtime and the load generator.`);
}

export function printHeading(part: string, other: string): void {
  console.log(`\n## ${part}\n\n| what | edge-audit | ${other} | result | target | met |`);
  console.log("| --- | --- | --- | --- | --- | --- |");
}

function verdict({ value, digits, unit = "", target }: NonNullable<Row["result"]>): string[] {
  if (!target) return [figure(value, digits) + unit, "", ""];
  const wanted = "atLeast" in target ? `at least ${target.atLeast}` : `at most ${target.atMost}`;
  const met = "atLeast" in target ? value >= target.atLeast : value <= target.atMost;
  return [figure(value, digits) + unit, wanted + unit, met ? "yes" : "NO"];
}

export function printRow({ what, collector, other = "", result }: Row): void {
  console.log(`| ${[what, collector, other, ...(result ? verdict(result) : ["", "", ""])].join(" | ")} |`);
}
