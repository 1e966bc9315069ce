/** The engine as a library: one pattern, in process, with ids. It has no clock but its events' and `advance`. */
import type { CountedRow, Engine, Outcome } from "../engine/engine.ts";
import type { Event, Row } from "../engine/query.ts";
import { createEngine } from "../engine/representation.ts";
import { compilePattern } from "../patterns/compile.ts";
import { Ids } from "../patterns/ids.ts";

export interface MatcherOptions {
  /** Called for each delta before the call that caused it returns. It must not change the matcher. */
  readonly onDelta?: (match: Row, diff: number) => void;
  /** Called when `maxMatchesPerEvent` cut short the change of this event, or of its deadline. */
  readonly onTruncated?: (event: Event) => void;
}

export interface Matcher {
  /** The matcher keeps the event itself, so do not change it afterwards. "ignored": a repeat, or a type not read. */
  insert(event: Event): Outcome;
  /** "ignored": no such event is known. */
  retract(type: string, id: string | number): Outcome;
  /** Moves the clock forward, never back. */
  advance(ts: number): void;
  /** The current matches as of this call, listed lazily. */
  matches(): IterableIterator<CountedRow>;
  /** The number of current matches, multiplicities added up. */
  count(): number;
}

/** If the pattern is not valid, throws an error whose `errors` give the `path` and `message` of each fault. */
export function createMatcher(pattern: unknown, options: MatcherOptions = {}): Matcher {
  const { query, types, retention } = compilePattern(pattern);
  const { onDelta = () => {}, onTruncated } = options;
  if (typeof onDelta !== "function") throw new TypeError(`"onDelta" must be a function, not ${shown(onDelta)}.`);
  const engine = createEngine(query, { onDelta, onTruncated });
  return matcherOver(engine, new Ids(types, Number.isFinite(retention)), query.lateness, retention);
}

function matcherOver(engine: Engine, ids: Ids, lateness: number, retention: number): Matcher {
  let arrivals = 0;
  let hasIds = false;
  const isLate = (ts: number): boolean => ts < engine.clock - lateness;
  const forgetOld = (): void => ids.dropBefore(engine.clock - retention);

  return {
    insert(event) {
      assertEvent(event);
      const { id } = event;
      if (hasIds) forgetOld();
      if (id === undefined || id === null) return engine.insert(event, arrivals++);
      assertId(id);
      engine.assertIdle();
      if (ids.find(event.type, id) !== undefined) return "ignored";
      hasIds = true;
      if (!isLate(event.ts)) ids.add(event, id, arrivals);
      return engine.insert(event, arrivals++);
    },
    retract(type, id) {
      assertId(id);
      engine.assertIdle();
      forgetOld();
      const accepted = ids.find(type, id);
      if (accepted === undefined) return "ignored";
      if (!isLate(accepted.event.ts)) ids.remove(type, id);
      return engine.retract(accepted.event, accepted.arrival);
    },
    advance(ts) {
      if (!Number.isFinite(ts)) throw new TypeError(`The time must be epoch milliseconds, not ${shown(ts)}.`);
      engine.advance(ts);
      forgetOld();
    },
    matches: () => withoutPauses(engine.snapshot().matches()),
    count() {
      const counting = engine.snapshot().count();
      for (let step = counting.next(); ; step = counting.next()) if (step.done) return step.value;
    },
  };
}

function* withoutPauses(rows: Iterable<CountedRow | undefined>): Generator<CountedRow, void> {
  for (const row of rows) if (row !== undefined) yield row;
}

function assertEvent(event: Event): void {
  if (typeof event !== "object" || event === null)
    throw new TypeError(`An event must be an object, not ${shown(event)}.`);
  if (typeof event.type !== "string") throw new TypeError(`An event's "type" must be text, not ${shown(event.type)}.`);
  if (!Number.isFinite(event.ts)) {
    throw new TypeError(`An event's "ts" must be a number of epoch milliseconds, not ${shown(event.ts)}.`);
  }
}

function assertId(id: unknown): void {
  if (typeof id === "string" || Number.isFinite(id)) return;
  throw new TypeError(`An "id" must be text or a number, not ${shown(id)}.`);
}

function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60));
  return typeof value === "object" && value !== null ? Object.prototype.toString.call(value) : String(value);
}
