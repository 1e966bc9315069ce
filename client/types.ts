/** The shapes that the server takes and returns. They restate its types, since the client imports nothing from it. */

/** Milliseconds, or text such as `"90s"` or `"1h30m"`. */
type Duration = number | string;
type OneOrMore = string | readonly string[];
type Fields = Readonly<Record<string, unknown>>;

interface Step {
  readonly as: string;
  readonly type: OneOrMore;
  readonly where?: OneOrMore;
  readonly pick?: "any" | "next" | "adjacent";
  readonly count?: { readonly min?: number; readonly max?: number | null };
  readonly absent?: boolean;
  readonly for?: Duration;
}

export interface Pattern {
  readonly $schema?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  readonly status?: "live" | "shadow" | "paused";
  readonly sequence?: readonly Step[];
  readonly all?: readonly Step[];
  readonly by?: OneOrMore;
  readonly within?: Duration;
  readonly lateness?: Duration;
  readonly where?: OneOrMore;
  readonly select?: Readonly<Record<string, string>>;
  readonly mode?: "push" | "pull";
  readonly suppress?: Duration;
  readonly maxMatchesPerEvent?: number | null;
}

/** A pattern written in place, or read from JSON. The server checks it. */
export type Definition = Pattern | Fields;

interface PlanCondition {
  readonly text: string;
  /** `filter`: once, on arrival. `hash`, `ordered`: by an index. `check`: row by row. */
  readonly method: "filter" | "hash" | "ordered" | "check";
}

interface PlanStep {
  readonly step: string;
  readonly types: readonly string[];
  readonly conditions: readonly PlanCondition[];
}

interface PlanNode extends PlanStep {
  readonly filters: readonly PlanCondition[];
  readonly children: readonly PlanNode[];
}

export interface Plan {
  readonly class: "free-connex" | "acyclic" | "cyclic";
  readonly tree: PlanNode;
  readonly remaining: readonly PlanCondition[];
  readonly sets: readonly (PlanStep & { readonly rule: string })[];
  readonly cost: readonly string[];
  readonly advice: readonly string[];
}

export interface Explanation {
  readonly plan: Plan;
  readonly warnings: readonly string[];
}

interface Totals {
  readonly events: number;
  readonly late: number;
  readonly matches: number;
  readonly truncated: number;
  /** How many events fitted each step. */
  readonly funnel: readonly { readonly step: string; readonly fitted: number }[];
  readonly fieldsNeverSeen: readonly string[];
}

export interface PatternInfo extends Explanation {
  readonly name: string;
  readonly version: number;
  readonly definition: Pattern;
  readonly stats: Totals & {
    readonly withdrawn: number;
    readonly held: number;
    /** On one node: all events of its types that are in memory, whether or not they fit a step. */
    readonly kept?: number;
    readonly busyMs: number;
    readonly clock: number | null;
  };
  /** The end of its deltas. */
  readonly cursor: string;
}

export interface Example {
  readonly name: string;
  readonly definition: Pattern;
  /** A few events that make it match. */
  readonly events: readonly Fields[];
}

/** How the server finds each event's type, time and id. */
export interface EventOptions {
  readonly type?: string;
  readonly time?: string;
  readonly id?: string;
  readonly timeUnit?: "ns" | "us" | "ms" | "s" | "m" | "h" | "d";
  readonly timeZone?: string;
  readonly timeFormat?: string;
}

/** How the server reads a file, where its contents leave a doubt. */
export interface FileOptions extends EventOptions {
  readonly format?: "json" | "ndjson" | "csv";
  readonly encoding?: string;
  readonly delimiter?: string;
  readonly decimal?: string;
  readonly headerLine?: number | string;
  readonly nulls?: string;
  readonly shortRows?: "refuse" | "pad";
}

export type Match = Fields;

export interface EventRef {
  readonly type: string;
  readonly id: string | number;
}

export interface Delta<M = Match> {
  /** Positive for a match, negative for its withdrawal. */
  readonly diff: number;
  readonly match: M;
}

export interface CountedMatch<M> {
  readonly count: number;
  readonly match: M;
}

export interface CurrentMatches<M> {
  readonly matches: readonly CountedMatch<M>[];
  readonly more: boolean;
  readonly version: number;
  /** The deltas after it are the changes since. */
  readonly cursor: string;
}

export interface Changes<M> {
  readonly version: number;
  readonly deltas: readonly Delta<M>[];
  /** Events that had more matches than `maxMatchesPerEvent`. */
  readonly truncated: readonly EventRef[];
  /** Pass it as `after` to continue from here. */
  readonly cursor: string;
}

export interface Update<M = Match> extends Changes<M> {
  /** True if `deltas` are the matches that were current at `cursor`, each with its count as `diff`. */
  readonly snapshot: boolean;
}

export interface Published {
  readonly accepted: number;
  readonly duplicates: number;
  readonly late: number;
  readonly warnings: readonly string[];
  /** With `returnDeltas`. */
  readonly deltas?: readonly (Delta & { readonly pattern: string })[];
  readonly truncated?: readonly (EventRef & { readonly pattern: string })[];
}

export interface Backtest<M = Match> extends Totals {
  readonly duplicates: number;
  readonly from: number | null;
  readonly to: number | null;
  /** The first `limit` deltas, each with the pattern's clock when it fired. */
  readonly rows: readonly (Delta<M> & { readonly ts: number })[];
  readonly more: boolean;
  readonly timeline: {
    readonly step: number;
    readonly buckets: readonly { readonly ts: number; readonly events: number; readonly matches: number }[];
  };
  readonly warnings: readonly string[];
}

export interface Abortable {
  readonly signal?: AbortSignal;
}
