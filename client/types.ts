/** The shapes that the server takes and returns. They restate its types, since the client imports nothing from it. */

/** Milliseconds, or text such as `"90s"` or `"1h30m"`. */
type Duration = number | string;
type OneOrMore = string | readonly string[];
export type Fields = Readonly<Record<string, unknown>>;

interface Step {
  readonly as: string;
  readonly type: OneOrMore;
  readonly where?: OneOrMore;
  readonly pick?: "any" | "next" | "adjacent";
  readonly count?: { readonly min?: number; readonly max?: number | null };
  readonly absent?: boolean;
  readonly for?: Duration;
  readonly by?: OneOrMore;
}

interface History {
  readonly for: Duration;
  readonly type?: OneOrMore;
  readonly same?: OneOrMore;
  readonly where?: OneOrMore;
  readonly before?: boolean;
  readonly last?: number;
}

export type Status = "live" | "shadow" | "paused";

export interface Pattern {
  readonly $schema?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  readonly status?: Status;
  readonly on?: OneOrMore;
  readonly history?: Readonly<Record<string, History>>;
  readonly sequence?: readonly Step[];
  readonly all?: readonly Step[];
  readonly by?: OneOrMore;
  readonly within?: Duration;
  readonly lateness?: Duration;
  readonly where?: OneOrMore;
  readonly select?: Readonly<Record<string, string>>;
  readonly mode?: "push" | "pull";
  readonly suppress?: Duration;
  readonly suppressBy?: OneOrMore;
  readonly score?: number | string;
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

interface Counts {
  readonly events: number;
  readonly late: number;
  readonly matches: number;
  readonly truncated: number;
  /** How many events fitted each step. */
  readonly funnel: readonly { readonly step: string; readonly fitted: number }[];
  readonly fieldsNeverSeen: readonly string[];
}

export interface PatternStats extends Counts {
  readonly withdrawn: number;
  /** The events of its types that are kept, for it or for another pattern. */
  readonly held: number;
  /** On one node: the same as `held`. */
  readonly kept?: number;
  readonly busyMs: number;
  readonly clock: number | null;
  /** The event time of its last match. */
  readonly lastMatchTs: number | null;
  /** Over all its versions. The other counts are those of the current one. */
  readonly totals: Readonly<Record<"events" | "late" | "matches" | "withdrawn" | "truncated", number>>;
}

/** A pattern without its definition and its plan. */
export interface PatternSummary {
  readonly name: string;
  readonly version: number;
  readonly status: Status;
  readonly tags: readonly string[];
  readonly description: string | null;
  readonly mode: "push" | "pull";
  /** How many warnings its definition has. */
  readonly warnings: number;
  /** The event types, fields and tables that it reads. */
  readonly types: readonly string[];
  readonly fields: readonly string[];
  readonly tables: readonly string[];
  /** The fields that it names in `by` or `same`. */
  readonly keyFields: readonly string[];
  readonly score: number | string | null;
  readonly stats: Omit<PatternStats, "funnel" | "fieldsNeverSeen">;
}

export interface PatternVersion {
  readonly version: number;
  readonly definition: Pattern;
  /** When it was registered. Null if release 0.1 stored it. */
  readonly at: number | null;
  /** The name of the key that registered it. */
  readonly by: string | null;
}

export interface PatternInfo extends Explanation {
  readonly name: string;
  readonly version: number;
  readonly definition: Pattern;
  readonly stats: PatternStats;
  /** The end of its deltas. */
  readonly cursor: string;
}

export interface Example {
  readonly name: string;
  readonly definition: Pattern;
  /** A few events that make it match. */
  readonly events: readonly Fields[];
  /** The tables that it needs, by name. */
  readonly tables?: Readonly<
    Record<string, { readonly key?: string; readonly rows: readonly (Fields | string | number)[] }>
  >;
}

/** How the server finds each event's type, time and id. */
export interface EventOptions {
  readonly type?: string;
  readonly typeField?: string;
  readonly time?: string;
  readonly id?: string;
  readonly timeUnit?: "ns" | "us" | "ms" | "s" | "m" | "h" | "d";
  readonly timeZone?: string;
  readonly timeFormat?: string;
}

/** How the server reads a file, where its contents leave a doubt. */
export interface FileOptions extends EventOptions {
  readonly format?: "json" | "ndjson" | "csv" | "parquet" | "xlsx";
  readonly columns?: string;
  readonly records?: string;
  readonly sheet?: string;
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
  /** True if that version ran in shadow. */
  readonly shadow?: boolean;
  readonly deltas: readonly Delta<M>[];
  /** Events that had more matches than `maxMatchesPerEvent`. */
  readonly truncated: readonly EventRef[];
  /** Pass it as `after` to continue from here. */
  readonly cursor: string;
}

export interface Update<M = Match> extends Changes<M> {
  readonly pattern: string;
  /** True if `deltas` are the matches that were current at `cursor`, each with its count as `diff`. */
  readonly snapshot: boolean;
}

export interface Reason {
  readonly pattern: string;
  readonly version: number;
  readonly score: number;
  readonly match: Match;
}

export interface Score {
  /** The sum of the reasons' scores. */
  readonly score: number;
  readonly reasons: readonly Reason[];
  /** The patterns that could not judge the event in full. If there are any, a low score is no approval. */
  readonly incomplete: readonly string[];
}

export interface Published {
  readonly accepted: number;
  readonly duplicates: number;
  readonly late: number;
  readonly warnings: readonly string[];
  /** With `returnDeltas`. */
  readonly deltas?: readonly (Delta & { readonly pattern: string })[];
  readonly truncated?: readonly (EventRef & { readonly pattern: string })[];
  /** With `returnScores`: one for each event, in the order sent. */
  readonly scores?: readonly (EventRef & Score)[];
}

export type BacktestRow<M = Match> = Delta<M> & { readonly ts: number };

/** How the events that end a match compare with those that the field `field` marks as fraud. */
export interface LabelFigures {
  readonly field: string;
  readonly flagged: number;
  readonly positives: number;
  readonly truePositives: number;
  readonly precision: number | null;
  readonly recall: number | null;
}

/** A registered pattern's figures on the same events, and how the tried one differs. */
export interface Comparison<M = Match> {
  readonly pattern: string;
  readonly version: number;
  readonly matches: number;
  readonly keys: number | null;
  readonly label?: LabelFigures;
  readonly gained: number;
  readonly lost: number;
  readonly gainedRows: readonly BacktestRow<M>[];
  readonly lostRows: readonly BacktestRow<M>[];
}

/** The start of a file, and the columns that the server would take as time, type and id. */
export interface Preview {
  readonly columns: readonly string[];
  readonly rows: readonly Fields[];
  readonly time: string | null;
  readonly type: string | null;
  readonly id: string | null;
  readonly warnings: readonly string[];
}

export interface Backtest<M = Match> extends Counts {
  /** How many distinct keys matched. Null if the pattern has no key. */
  readonly keys: number | null;
  readonly label?: LabelFigures;
  readonly against?: Comparison<M>;
  /** On the kept events: how far back each type reaches. */
  readonly kept?: readonly { readonly type: string; readonly events: number; readonly from: number | null }[];
  readonly duplicates: number;
  readonly from: number | null;
  readonly to: number | null;
  /** The first `limit` deltas, each with the pattern's clock when it fired. */
  readonly rows: readonly BacktestRow<M>[];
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
