/**
 * Source that reads stored tuples. In it `ts(t)`, `arrival(t)` and `event(t)` give those of the tuple `t`, and
 * `field0(t)` and so on give its fields, from their columns.
 */
import type { Collect } from "../index/selection.ts";
import type { Field, Filter, Formula, Input, Reading } from "../query.ts";
import type { Lease, Types } from "../shared/lease.ts";
import { prefetch } from "../store/column.ts";
import type { FieldColumn } from "../store/field-column.ts";
import { pageBits, pageMask } from "../store/tuple.ts";
import { Source } from "./source.ts";

/** A condition on one event. */
export interface Test {
  /** Tests with the same signature agree on every event. */
  readonly signature: string;
  readonly readings: readonly Reading<unknown>[];
  /** From the code of each reading. */
  readonly write: (values: readonly string[]) => string;
  readonly threshold?: Filter["threshold"];
}

/** A reading of the tuple that `tuple` names. */
export interface Read {
  readonly reading: Reading;
  readonly types: Types;
  readonly tuple: string;
}

export class TupleCode extends Source {
  private readonly fields = new Map<FieldColumn, string>();

  constructor(readonly lease: Lease) {
    super();
  }

  /** Calls a formula with the code that `write` gives for each input. */
  call(formula: Formula<unknown>, write: (input: Input) => string): string {
    return `${this.constant(formula.evaluate, formula.text)}(${formula.inputs.map(write).join(", ")})`;
  }

  /** Any input but a total, of one tuple. */
  input(input: Input, types: Types, tuple: string): string {
    switch (input.kind) {
      case "field":
        return `${this.field(input.field, types)}(${tuple})`;
      case "table":
        return this.constant(this.lease.pool.table(input.name), `the table ${input.name}`);
      case "total":
        throw new RangeError("One event has no totals.");
      default:
        return `${input.kind === "time" ? "ts" : input.kind}(${tuple})`;
    }
  }

  read(reading: Formula<unknown>, types: Types, tuple: string): string {
    return this.call(reading, (input) => this.input(input, types, tuple));
  }

  passes(tests: readonly Test[], types: Types, tuple: string): string {
    const written = tests.map(({ readings, write }) => write(readings.map((one) => this.read(one, types, tuple))));
    return written.join(" && ") || "true";
  }

  /** Sets each part of a key in the `KeyTable` that `keys` names. True if none is null. */
  setKey(keys: string, parts: readonly Read[]): string {
    const calls = parts.map(
      (one, part) => `${keys}.set(${part}, ${this.read(one.reading, one.types, one.tuple)}, ${this.likelyCode(one)})`,
    );
    return calls.join(" && ") || "true";
  }

  /** The number of a key in that table, which gets it if it is new. 0 if a part is null. */
  enterKey(keys: string, parts: readonly Read[]): string {
    const guesses = parts.map((one, part) => `${keys}.guess(${part}, ${this.likelyCode(one)})`);
    const guessed = [...guesses, `${keys}.find()`].join(" && ");
    return `${guessed} || (${this.setKey(keys, parts)} ? ${keys}.find() || ${keys}.add() : 0)`;
  }

  compileFunction<Compiled>(parameters: string, result: string): Compiled {
    return this.compile(`return (${parameters}) => ${result};`);
  }

  compileCollect(tests: readonly Test[], types: Types): Collect {
    const passes = this.passes(tests, types, "t");
    const reads = [...this.fields.keys()].map(
      (column) => `${this.constant(prefetch)}(${this.constant(column)}.data, source, start, end);`,
    );
    return this.compile(`return function collect(source, start, end, target) {
      if (end - start > 2) { ${reads.join(" ")} }
      let count = 0;
      for (let at = start; at < end; at++) {
        const t = source[at];
        if (${passes}) target[count++] = t;
      }
      return count;
    };`);
  }

  override compile<Result>(body: string): Result {
    return super.compile(`${this.prelude()}\n${body}`);
  }

  override listing(body: string): string {
    return super.listing(`${this.prelude()}\n${body}`);
  }

  /** A reading of one field alone most often gives that field's own text. */
  private likelyCode({ reading, types, tuple }: Read): string {
    const [only, another] = reading.inputs;
    const column = only?.kind === "field" && !another && this.lease.column(only.field, types);
    return column ? `${this.constant(column)}.code(${tuple})` : "0";
  }

  private field(field: Field, types: Types): string {
    const column = this.lease.column(field, types);
    const name = this.fields.get(column) ?? `field${this.fields.size}`;
    this.fields.set(column, name);
    return name;
  }

  private prelude(): string {
    const { store } = this.lease.pool;
    const fields = [...this.fields].map(([column, name]) => {
      const own = this.constant(column, `the column of ${column.field.name}`);
      return `const ${name} = (t) => { const value = ${own}.data[t]; return value === value ? value : ${own}.other(t); };`;
    });
    const inMemory = `${this.constant(store.pages.events, "the events that are in memory")}[t >> ${pageBits}][t & ${pageMask}]`;
    return `const ts = (t) => ${this.constant(store.order.times, "the column of times")}.data[t];
      const arrival = (t) => ${this.constant(store.order.arrivals, "the column of arrivals")}.data[t];
      const event = (t) => ${inMemory} ?? ${this.constant(store.eventOf, "reads an event from disk")}(t);
      ${fields.join("\n")}`;
  }
}
