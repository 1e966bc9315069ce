/** A matcher that keeps every event for ever and recomputes its result when asked: what the real one must agree with. */
import type { Event, Row } from "../../engine/query.ts";
import type { Pattern } from "../schema.ts";
import { duration, evaluate, type Match, typesOf, withinOf } from "./naive.ts";

export type Change =
  | { readonly op: "insert"; readonly event: Event & { readonly id: string } }
  | { readonly op: "retract"; readonly type: string; readonly id: string }
  | { readonly op: "advance"; readonly ts: number };

/** Makes or replaces a table. Each row has its key in the field `key`. */
export interface TableChange {
  readonly op: "table";
  readonly name: string;
  readonly rows: readonly Row[];
}

/** Every version of every table, and which of them each event saw. Several models may share one. */
export class TableVersions {
  private readonly changes: TableChange[] = [];
  private readonly seen = new Map<Event, number>();

  apply(change: TableChange): void {
    this.changes.push(change);
  }

  arrive(event: Event): void {
    this.seen.set(event, this.changes.length);
  }

  /** An event that is older than the table sees its first contents. */
  rowsOf(table: string, event: Event): readonly Row[] {
    const isIt = ({ name }: TableChange): boolean => name === table;
    return (this.changes.slice(0, this.seen.get(event) ?? 0).findLast(isIt) ?? this.changes.find(isIt))?.rows ?? [];
  }
}

export class Model {
  clock = Number.NEGATIVE_INFINITY;
  /** Accepted and not retracted, in order of arrival. */
  events: Event[] = [];
  readonly lateness: number;
  private readonly pattern: Pattern;
  private readonly tables: TableVersions;

  constructor(pattern: Pattern, tables = new TableVersions()) {
    this.pattern = pattern;
    this.tables = tables;
    this.lateness = duration(pattern.lateness ?? withinOf(pattern));
  }

  /** Whether a matcher may have forgotten an id is its own affair, so "late" can stand for "ignored" and back. */
  apply(change: Change | TableChange): "applied" | "ignored" | "late" {
    if (change.op === "table") {
      this.tables.apply(change);
      return "applied";
    }
    if (change.op === "advance") {
      this.clock = Math.max(this.clock, change.ts);
      return "applied";
    }
    const { type, id } = change.op === "insert" ? change.event : change;
    if (!typesOf(this.pattern).includes(type)) return "ignored";
    const known = this.events.find((event) => event.type === type && String(event.id) === id);
    const event = change.op === "insert" ? change.event : known;
    if (event === undefined) return "ignored";
    if (event.ts < this.clock - this.lateness) return "late";
    if (change.op === "insert" && known) return "ignored";
    if (!known) this.tables.arrive(event);
    this.events = known ? this.events.filter((other) => other !== known) : [...this.events, event];
    this.clock = Math.max(this.clock, event.ts);
    return "applied";
  }

  /** What all the deltas so far must add up to. */
  result(): Match[] {
    return evaluate(this.pattern, this.events, this.clock, (table, event) => this.tables.rowsOf(table, event));
  }

  /** The current matches. */
  current(result = this.result()): Match[] {
    const since = this.clock - withinOf(this.pattern);
    return result.filter(({ singles, deadline }) => (deadline ?? Math.min(...singles.map(({ ts }) => ts))) > since);
  }

  /** The matches of which one is the event's reason, just after it was applied: those with the highest score. */
  reasons(event: Event, result = this.result()): Match[] {
    const own = result.filter(({ latest, score }) => latest === event && score !== undefined);
    return own.filter(({ score = 0 }) => own.every((other) => (other.score ?? 0) <= score));
  }
}

/** A multiset of rows, which may hold a row a negative number of times. A whole event is spelt as its type and id. */
export class Tally {
  readonly counts = new Map<string, number>();

  static of(matches: Iterable<{ readonly row: Row }>): Tally {
    const tally = new Tally();
    for (const { row } of matches) tally.add(row, 1);
    return tally;
  }

  add(row: Row | string, count: number): this {
    const spelling = typeof row === "string" ? row : spell(row);
    const sum = (this.counts.get(spelling) ?? 0) + count;
    if (sum === 0) this.counts.delete(spelling);
    else this.counts.set(spelling, sum);
    return this;
  }

  minus(other: Tally): Tally {
    const difference = new Tally();
    for (const [row, count] of this.counts) difference.add(row, count);
    for (const [row, count] of other.counts) difference.add(row, -count);
    return difference;
  }

  /** Throws unless it equals `expected`. */
  assertEquals(expected: Tally, what: string): void {
    const wrong = [...this.minus(expected).counts.keys()];
    const lines = wrong
      .slice(0, 5)
      .map((row) => `${row} is ${this.counts.get(row) ?? 0}, should be ${expected.counts.get(row) ?? 0}`);
    if (wrong.length > 0) throw new Error(`${what}: ${wrong.length} rows differ.\n${lines.join("\n")}`);
  }
}

export function spell(row: Row): string {
  const brief = (value: unknown): unknown =>
    typeof value === "object" && value !== null && "type" in value && "id" in value
      ? `${value.type}/${value.id}`
      : value;
  return JSON.stringify(Object.entries(row).map(([name, value]) => [name, brief(value)]));
}
