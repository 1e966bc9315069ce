/** What `compilePattern` makes of a definition. */
import type { QueryClass } from "../engine/plan/outline.ts";
import type { Event, Field, Key, Query } from "../engine/query.ts";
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
  /** True if it is a key, or is compared with a plain value, so that an array makes it useless. */
  readonly plain: boolean;
  /** A sentence to add to the warning that events lack this field, given one that does. It may be empty. */
  readonly hintFor: (event: Event) => string;
}

/** Where a pattern first names a table. */
export interface TableUse {
  readonly name: string;
  /** A JSON pointer into the pattern. */
  readonly path: string;
  readonly column: number;
  /** Whether the pattern gives it to `in_network` anywhere. */
  readonly asNetworks: boolean;
}

/** How a cluster spreads a pattern's events, so that all the events of a match meet. */
export interface Spread {
  /** As a user would write them. */
  readonly fields: readonly string[];
  /** Spreads with the same signature give the same keys. Unless a step has its own `by`, it is `fields` as JSON. */
  readonly signature: string;
  /** None if the event lacks a field. Several only if steps of its type have different `by` fields. */
  readonly keysOf: (event: Event) => Key[];
}

export interface CompiledPattern {
  /** As it was given. */
  readonly definition: Pattern;
  readonly query: Query;
  readonly plan: Plan;
  readonly warnings: readonly string[];
  /** For a pattern that starts without the events that a server has kept. It holds until it has read `span` of events. */
  readonly coldWarning: { readonly text: string; readonly span: number } | undefined;
  readonly types: readonly string[];
  readonly fields: readonly FieldUse[];
  /** Each field named in a `by` or a `same`. Those of the last single step come first. */
  readonly keyFields: readonly Field[];
  /** The names of the tables that it reads. */
  readonly tables: readonly string[];
  readonly tableUses: readonly TableUse[];
  /** Undefined if all its events must be in one place. */
  readonly spread: Spread | undefined;
  /** The steps that the user wrote, with their positions in `query.steps` and so in `EngineStats.fitted`. */
  readonly steps: readonly { readonly name: string; readonly position: number }[];
  /** An event matters until `ts < clock - retention`. Infinity without a window. */
  readonly retention: number;
  readonly hasDeadline: boolean;
}
