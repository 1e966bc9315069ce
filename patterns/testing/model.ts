/** A matcher that keeps every event for ever and recomputes its result when asked: what the real one must agree with. */
import type { Outcome } from "../../engine/engine.ts";
import type { Event, Row } from "../../engine/query.ts";
import { listOf, type Pattern } from "../schema.ts";
import { duration, evaluate, type Match } from "./naive.ts";

export type Change =
  | { readonly op: "insert"; readonly event: Event & { readonly id: string } }
  | { readonly op: "retract"; readonly type: string; readonly id: string }
  | { readonly op: "advance"; readonly ts: number };

export class Model {
  clock = Number.NEGATIVE_INFINITY;
  /** Accepted and not retracted, in order of arrival. */
  events: Event[] = [];
  private readonly pattern: Pattern;

  constructor(pattern: Pattern) {
    this.pattern = pattern;
  }

  /** Whether a matcher may have forgotten an id is its own affair, so "late" can stand for "ignored" and back. */
  apply(change: Change): Exclude<Outcome, "truncated"> {
    if (change.op === "advance") {
      this.clock = Math.max(this.clock, change.ts);
      return "applied";
    }
    const { sequence, all, lateness, within } = this.pattern;
    const { type, id } = change.op === "insert" ? change.event : change;
    if (!(sequence ?? all)?.some((step) => listOf(step.type).includes(type))) return "ignored";
    const known = this.events.find((event) => event.type === type && String(event.id) === id);
    const event = change.op === "insert" ? change.event : known;
    if (event === undefined) return "ignored";
    if (event.ts < this.clock - duration(lateness ?? within)) return "late";
    if (change.op === "insert" && known) return "ignored";
    this.events = known ? this.events.filter((other) => other !== known) : [...this.events, event];
    this.clock = Math.max(this.clock, event.ts);
    return "applied";
  }

  /** What all the deltas so far must add up to. */
  result(): Match[] {
    return evaluate(this.pattern, this.events, this.clock);
  }

  /** The current matches. */
  current(result = this.result()): Match[] {
    const since = this.clock - duration(this.pattern.within);
    return result.filter(({ singles, deadline }) => (deadline ?? Math.min(...singles.map(({ ts }) => ts))) > since);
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
