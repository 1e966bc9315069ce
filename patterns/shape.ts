/** Checks the size and shape of a definition, and words the faults for whoever wrote it. */
import type { z } from "zod";
import { PatternError, type PatternFault, pointer, quote } from "./errors.ts";
import { isRecord } from "./expression/lookup.ts";
import { countSchema, historySchema, type Pattern, patternSchema, stepSchema } from "./schema.ts";
import { didYouMean } from "./suggest.ts";

interface Place {
  readonly name: string;
  readonly keys: readonly string[];
  readonly synonyms: ReadonlyMap<string, string>;
}

function place(name: string, schema: z.ZodObject, synonyms: Record<string, string>): Place {
  const pairs = Object.entries(synonyms).flatMap(([key, words]) =>
    words.split(" ").map((word) => [word, key] as const),
  );
  return { name, keys: Object.keys(schema.shape), synonyms: new Map(pairs) };
}

const inPattern = place("the pattern", patternSchema, {
  sequence: "steps pattern seq",
  history: "histories windows",
  score: "points weight",
  by: "key keyby groupby partitionby",
  within: "window timeout",
  where: "filter condition having",
  select: "output measures",
});
const inStep = place("a step", stepSchema, {
  as: "name alias",
  type: "types event",
  where: "filter condition",
  count: "times repeat min max",
  absent: "not",
});
const inCount = place("count", countSchema, { min: "minimum atleast", max: "maximum atmost" });

const inHistory = place("a history", historySchema, {
  for: "within window duration",
  same: "by key",
  type: "on types",
  where: "filter condition",
  last: "limit",
});

function unknownKey(path: readonly PropertyKey[], key: string): PatternFault {
  const here =
    path.length === 0 ? inPattern : path[0] === "history" ? inHistory : path.at(-1) === "count" ? inCount : inStep;
  const homes = here === inHistory && here.synonyms.has(key) ? [] : [inPattern, inStep, inHistory];
  const home = homes.find(({ keys }) => keys.includes(key));
  const hint = home ? ` It is a key of ${home.name}.` : didYouMean(key, here.keys, here.synonyms);
  const known = ` The keys of ${here.name} are ${here.keys.join(", ")}.`;
  return { path: pointer([...path, key]), message: `Unknown key ${quote(key)}.${hint || known}` };
}

function faultsOf(issue: z.core.$ZodIssue): PatternFault[] {
  if (issue.code === "unrecognized_keys") return issue.keys.map((key) => unknownKey(issue.path, key));
  const misspelt = issue.code === "invalid_value" && typeof issue.input === "string" ? issue.input : undefined;
  const hint = misspelt && issue.code === "invalid_value" ? didYouMean(misspelt, issue.values.map(String)) : "";
  return [{ path: pointer(issue.path), message: issue.message + hint }];
}

function jsonOf(definition: unknown): string {
  try {
    return JSON.stringify(definition) ?? "null";
  } catch {
    throw new PatternError([{ path: "", message: "The pattern is not plain JSON, or is nested too deeply." }]);
  }
}

/** Throws unless `definition` has the shape of a pattern. It is not copied, so its keys keep their order. */
export function assertShape(definition: unknown, maxPatternBytes: number): asserts definition is Pattern {
  const bytes = new TextEncoder().encode(jsonOf(definition)).length;
  if (bytes > maxPatternBytes) {
    const message = `The pattern has ${bytes} bytes, and the limit (maxPatternBytes) is ${maxPatternBytes}. Put a long list of values in a table, and write: ip in @name.`;
    throw new PatternError([{ path: "", message }], "maxPatternBytes");
  }
  const issues = patternSchema.safeParse(definition, { reportInput: true }).error?.issues ?? [];
  // A misspelt key comes first, since it is often the cause of a missing one.
  const rank = (issue: z.core.$ZodIssue): number => (issue.code === "unrecognized_keys" ? 0 : 1);
  if (issues.length > 0) throw new PatternError(issues.toSorted((a, b) => rank(a) - rank(b)).flatMap(faultsOf));
  // zod passes over this one key of a record without checking its value.
  if (isRecord(definition) && isRecord(definition.history) && Object.hasOwn(definition.history, "__proto__")) {
    throw new PatternError([{ path: "/history/__proto__", message: 'A history cannot be named "__proto__".' }]);
  }
}
