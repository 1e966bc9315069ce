/** Reads the stored patterns, and compiles them. */
import { compilePattern } from "../../../../patterns/compile.ts";
import { highestExpressionDepth } from "../../../../patterns/limits.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { SavedPattern } from "../../../../runtime/restore.ts";
import { prefixes, type StateRecord, stateRecord } from "../store/format.ts";
import { textOf } from "../store/record.ts";
import type { Store } from "../store/store.ts";
import { suppressionsIn } from "./stored-pattern.ts";

export interface LoadedPattern extends SavedPattern {
  readonly number: number;
  readonly record: StateRecord;
}

/** What was accepted once must load, whatever the limits are now. */
const noLimits = { maxPatternBytes: Number.POSITIVE_INFINITY, maxExpressionDepth: highestExpressionDepth };

export function* loadPatterns(store: Store): Pausable<LoadedPattern[]> {
  const patterns: LoadedPattern[] = [];
  for (const sealed of [...store.records(prefixes.states.range())]) {
    const number = prefixes.states.numberOf(sealed.key);
    const record = stateRecord.parse(JSON.parse(textOf(sealed)));
    const compiled = compilePattern(JSON.parse(store.get(prefixes.definitions.key(number)) ?? "null"), noLimits);
    const state = record.pattern;
    const alerts = Array.from(store.records(prefixes.suppressions.within(state.serial).range()), suppressionsIn).flat();
    patterns.push({ number, record, compiled, state, alerts });
    yield;
  }
  return patterns;
}
