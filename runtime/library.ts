/** The runtime as a library: patterns in this process, with no disk, and no clock but their events' and `advance`. */
import type { CountedRow, Listener, Outcome, Snapshot } from "../engine/engine.ts";
import { generateWanted } from "../engine/generate/wanted.ts";
import type { Event, Row } from "../engine/query.ts";
import { compilePattern } from "../patterns/compile.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";
import { didYouMean } from "../patterns/suggest.ts";
import { checkTables } from "../patterns/table-names.ts";
import { assertEvent, assertFunction, assertId, assertName, assertTime } from "./arguments.ts";
import { sameDefinition } from "./definition.ts";
import type { RuntimeOptions } from "./output.ts";
import { finish } from "./pausable.ts";
import { Runtime } from "./runtime.ts";
import { contentOf, Tables } from "./tables/index.ts";

interface Writes {
  /** It keeps the event itself, so do not change it afterwards. "ignored": a repeat, or a type that is not read. */
  insert(event: Event): Outcome;
  /** "ignored": no such event is known. */
  retract(type: string, id: string | number): Outcome;
  /** Moves the clock forward, never back. */
  advance(ts: number): void;
}

export interface MatcherOptions {
  /** Called for each delta before the call that caused it returns. It must not change the matcher. */
  readonly onDelta?: (match: Row, diff: number) => void;
  /** Called when `maxMatchesPerEvent` cut short the change of this event, or of its deadline. */
  readonly onTruncated?: (event: Event) => void;
}

export interface Matcher extends Writes {
  /** The current matches as of this call, listed lazily. */
  matches(): IterableIterator<CountedRow>;
  /** The number of current matches, multiplicities added up. */
  count(): number;
}

export interface RulebookOptions {
  /** Called for each delta before the call that caused it returns. It must not change the rule book. */
  readonly onDelta?: (name: string, match: Row, diff: number) => void;
  readonly onTruncated?: (name: string, event: Event) => void;
}

export interface Rulebook extends Writes {
  /** Adds or replaces a pattern. A `warm` one sees the events that are kept. By default only a replacement is warm. */
  put(name: string, pattern: unknown, options?: { readonly warm?: boolean }): void;
  /** Returns whether there was such a pattern. */
  delete(name: string): boolean;
  /** Makes or replaces a table, for the events that come after it. Without `key`, the key is each row's first field. */
  setTable(name: string, rows: Iterable<unknown>, options?: { readonly key?: string }): void;
  matches(name: string): IterableIterator<CountedRow>;
  count(name: string): number;
}

/** An iterator that is dropped half way would keep its events for ever. */
const abandoned = new FinalizationRegistry<Snapshot>((snapshot) => snapshot.close());
const noOutput = { delta() {}, truncated() {} };
/** Old rows of tables are looked for once in so many events. */
const eventsPerSweep = 4096;

function listed(snapshot: Snapshot): IterableIterator<CountedRow> {
  const rows = snapshot.matches();
  const close = (): IteratorReturnResult<undefined> => {
    rows.return();
    snapshot.close();
    return { done: true, value: undefined };
  };
  const iterator: IterableIterator<CountedRow> = {
    next() {
      for (let step = rows.next(); !step.done; step = rows.next())
        if (step.value) return { done: false, value: step.value };
      return close();
    },
    return: close,
    [Symbol.iterator]: () => iterator,
  };
  abandoned.register(iterator, snapshot);
  return iterator;
}

class LocalRuntime {
  private readonly tables = new Tables();
  private readonly runtime: Runtime;
  private isChanging = false;
  private untilSweep = eventsPerSweep;

  constructor(options: Pick<RuntimeOptions, "listenerOf" | "isWanted">) {
    this.runtime = new Runtime(noOutput, { ...options, tables: this.tables });
  }

  put(name: string, compiled: CompiledPattern, warm: boolean | undefined): void {
    const { runtime } = this;
    const old = runtime.get(name);
    if (old && sameDefinition(old.compiled, compiled)) return;
    this.change(() => finish(runtime.put(name, compiled, { warm: warm ?? old !== undefined, now: Number.NaN })));
  }

  delete(name: string): boolean {
    return this.change(() => this.runtime.delete(name));
  }

  setTable(name: string, rows: Iterable<unknown>, key: string | undefined): void {
    const { tables, runtime } = this;
    this.change(() => tables.apply(finish(tables.replacement(name, contentOf(rows, { key })))));
    runtime.timeline.note(runtime.nextArrival);
    this.sweep();
  }

  insert(event: Event): Outcome {
    assertEvent(event);
    this.begin();
    try {
      if (--this.untilSweep === 0) this.sweep();
      return this.runtime.insert(event);
    } finally {
      this.isChanging = false;
    }
  }

  retract(type: string, id: string | number): Outcome {
    assertId(id);
    const { applied, late, truncated } = this.change(() => this.runtime.retraction(type, id)) ?? {};
    return truncated ? "truncated" : applied ? "applied" : late ? "late" : "ignored";
  }

  advance(ts: number): void {
    assertTime(ts);
    this.change(() => finish(this.runtime.moveClock(ts)));
    this.sweep();
  }

  matches(name: string): IterableIterator<CountedRow> {
    return listed(this.snapshot(name));
  }

  count(name: string): number {
    const snapshot = this.snapshot(name);
    try {
      return finish(snapshot.count());
    } finally {
      snapshot.close();
    }
  }

  private snapshot(name: string): Snapshot {
    const pattern = this.runtime.get(name);
    if (pattern) return pattern.snapshot();
    assertName(name);
    throw new RangeError(
      `There is no pattern named ${JSON.stringify(name)}.${didYouMean(name, this.runtime.patterns.keys())}`,
    );
  }

  private sweep(): void {
    const { timeline, oldestArrival, nextArrival } = this.runtime;
    this.untilSweep = eventsPerSweep;
    timeline.dropBefore(oldestArrival);
    this.tables.dropBefore(timeline.oldestRevision(oldestArrival, nextArrival));
  }

  private begin(): void {
    if (this.isChanging) throw new Error("A matcher or a rule book cannot be changed from inside its own callback.");
    this.isChanging = true;
  }

  private change<Result>(action: () => Result): Result {
    this.begin();
    try {
      return action();
    } finally {
      this.isChanging = false;
    }
  }
}

function writesOf(book: LocalRuntime): Writes {
  return {
    insert: (event) => book.insert(event),
    retract: (type, id) => book.retract(type, id),
    advance: (ts) => book.advance(ts),
  };
}

/** If the pattern is not valid, throws an error whose `errors` give the `path` and `message` of each fault. */
export function createMatcher(pattern: unknown, options: MatcherOptions = {}): Matcher {
  const compiled = compilePattern(pattern);
  const { onDelta = () => {}, onTruncated = () => {} } = options;
  assertFunction(onDelta, "onDelta");
  checkTables(compiled, []);
  const book = new LocalRuntime({
    listenerOf: () => ({ onDelta, onTruncated }),
    isWanted: generateWanted(compiled.query),
  });
  book.put("", compiled, false);
  return { ...writesOf(book), matches: () => book.matches(""), count: () => book.count("") };
}

/** Many patterns on one copy of the events. `put` throws for a pattern as `createMatcher` does. */
export function createRulebook({ onDelta = () => {}, onTruncated = () => {} }: RulebookOptions = {}): Rulebook {
  assertFunction(onDelta, "onDelta");
  assertFunction(onTruncated, "onTruncated");
  const listenerOf = (name: string): Pick<Listener, "onDelta" | "onTruncated"> => ({
    onDelta: (match, diff) => onDelta(name, match, diff),
    onTruncated: (event) => onTruncated(name, event),
  });
  const book = new LocalRuntime({ listenerOf });
  return {
    ...writesOf(book),
    put(name, pattern, { warm } = {}) {
      assertName(name);
      book.put(name, compilePattern(pattern), warm);
    },
    delete: (name) => book.delete(name),
    setTable(name, rows, { key } = {}) {
      assertName(name);
      book.setTable(name, rows, key);
    },
    matches: (name) => book.matches(name),
    count: (name) => book.count(name),
  };
}
