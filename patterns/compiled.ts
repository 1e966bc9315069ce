/** What `compilePattern` makes of a definition. */
import type { QueryClass } from "../engine/plan/outline.ts";
import type { Event, Query } from "../engine/query.ts";
import type { Pattern } from "./schema.ts";

export interface PlanCondition {
  readonly text: string;
  /** `filter`: once, on arrival. `hash`, `ordered`: by an index. `check`: row by row. */
  readonly method: "filter" | "hash" | "ordered" | "check";
}

export interface PlanNode {
  readonly step: string;
  readonly types: readonly string[];
  readonly filters: readonly PlanCondition[];
  /** The conditions on the edge to its parent. */
  readonly conditions: readonly PlanCondition[];
  readonly children: readonly PlanNode[];
}

export interface PlanSet {
  readonly step: string;
  readonly types: readonly string[];
  /** In words: "at least 5, before entry", "none between entry and out". */
  readonly rule: string;
  readonly conditions: readonly PlanCondition[];
}

/** The plan that users see. Its keys are public API. */
export interface Plan {
  readonly class: QueryClass;
  readonly tree: PlanNode;
  /** Conditions on no edge of the tree. */
  readonly remaining: readonly PlanCondition[];
  readonly sets: readonly PlanSet[];
  /** Sentences: what an event and a match cost, and how long events are kept. */
  readonly cost: readonly string[];
  /** Sentences: what will be slow, and what would help. */
  readonly advice: readonly string[];
}

/** A field that a pattern reads from events of some types. */
export interface FieldUse {
  /** As a user would write it: `geo.country`. */
  readonly name: string;
  readonly types: readonly string[];
  /** The value as the pattern finds it, or undefined if the event has no such field. */
  readonly find: (event: Event) => unknown;
  /** True if it is compared or computed with as a number, so that other text makes it useless. */
  readonly numeric: boolean;
}

export interface CompiledPattern {
  /** As it was given. */
  readonly definition: Pattern;
  readonly query: Query;
  readonly plan: Plan;
  readonly warnings: readonly string[];
  readonly types: readonly string[];
  readonly fields: readonly FieldUse[];
  /** The steps that the user wrote, with their positions in `query.steps` and so in `EngineStats.fitted`. */
  readonly steps: readonly { readonly name: string; readonly position: number }[];
  /** An event matters until `ts < clock - retention`. Infinity without a window. */
  readonly retention: number;
  readonly hasDeadline: boolean;
}
