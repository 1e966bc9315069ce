/** The refusals that both backends give in the same words. */
import { Problem } from "../errors/problem.ts";

export function patternNotFound(name: string): Problem {
  return new Problem(404, "pattern_not_found", `There is no pattern named ${JSON.stringify(name)}.`);
}

export function tableInUse(name: string, patterns: readonly string[]): Problem {
  const shown = patterns.slice(0, 10).map((pattern) => JSON.stringify(pattern));
  if (patterns.length > shown.length) shown.push(`${patterns.length - shown.length} more`);
  const detail = `The table ${JSON.stringify(name)} is used by ${shown.join(", ")}. Change or delete those patterns first.`;
  return new Problem(409, "table_in_use", detail, [], { patterns });
}

export function tablesTooLarge(neededBytes: number, maxTableBytes: number): Problem {
  const detail =
    `The tables would take ${neededBytes} bytes of memory, and the limit is ${maxTableBytes} (maxTableBytes). ` +
    "Replaced rows count for as long as a kept event can see them. Nothing was changed.";
  return new Problem(413, "tables_too_large", detail);
}

/** `what` starts a sentence, such as "Searching alerts". */
export function notInCluster(what: string): Problem {
  return new Problem(501, "not_in_cluster", `${what} needs a standalone server. A cluster cannot do it.`);
}
