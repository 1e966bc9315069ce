/**
 * Finds the queries that an event concerns, without visiting the others. The triggers of one type form a tree. Each
 * branch computes one value of the event, once for all queries, and follows the thresholds that it reaches, from the
 * lowest up. So an event costs its distinct filters and the triggers that it passes, however many queries there are.
 */
import type { Cell, Cells } from "./shared/cells.ts";
import type { Tuple } from "./store/tuple.ts";

/** A number for each tuple, or NaN. */
export type EventValue = (tuple: Tuple) => number;

/** Passes if the value is at least the limit. */
export interface Guard {
  readonly value: EventValue;
  readonly limit: number;
}

/** One step of a query. */
export interface Trigger {
  readonly types: readonly string[];
  /** The step's filters, and that the event has its key. */
  readonly tests: readonly Guard[];
  /** All the tests as one function. */
  readonly fits: (tuple: Tuple) => boolean;
  /** Counts the events that pass the tests. */
  readonly counter: Cell;
  /** What must hold further for the query to be called. Undefined if it never is. */
  readonly guards: readonly Guard[] | undefined;
  readonly bit: number;
}

class TriggerNode {
  readonly counters = new Set<Cell>();
  readonly calls: [query: number, bit: number][] = [];
  /** By value, and then by limit. */
  readonly branches = new Map<EventValue, Map<number, TriggerNode>>();

  below(guards: readonly Guard[]): TriggerNode {
    return guards.reduce((node: TriggerNode, { value, limit }) => {
      const branch = node.branches.get(value) ?? new Map<number, TriggerNode>();
      const child = branch.get(limit) ?? new TriggerNode();
      node.branches.set(value, branch.set(limit, child));
      return child;
    }, this);
  }
}

/** An instruction is two integers. The first is one of these, or else the number of the value that a guard tests. */
const [count, call] = [-1, -2];

/** The tree of one type, laid out flat, so that an event reads it from front to back and skips what it fails. */
export class TriggerTable {
  /** A guard is followed by where to go on if it fails, `count` by its counter, and `call` by its query. */
  readonly instructions: Int32Array;
  /** For each instruction: a guard's limit, or the bit of a call's step. */
  readonly operands: Float64Array;
  readonly values: readonly EventValue[];
  /** For each value: the version of the event for which it was last computed, and the result. */
  readonly results: Float64Array;

  /** `triggers` come with the numbers of their queries. */
  constructor(triggers: Iterable<readonly [Trigger, number]>) {
    const root = new TriggerNode();
    for (const [{ tests, counter, guards, bit }, query] of triggers) {
      const fitted = root.below(tests);
      fitted.counters.add(counter);
      if (guards !== undefined) fitted.below(guards).calls.push([query, bit]);
    }
    const [instructions, operands]: [number[], number[]] = [[], []];
    const values = new Map<EventValue, number>();
    const write = (kind: number, argument: number, operand: number): number => {
      operands.push(operand);
      return instructions.push(kind, argument) - 1;
    };
    const lay = ({ counters, calls, branches }: TriggerNode): void => {
      for (const counter of counters) write(count, counter, 0);
      for (const [query, bit] of calls) write(call, query, bit);
      for (const [value, children] of branches) {
        const number = values.get(value) ?? values.size;
        values.set(value, number);
        const exits = [...children]
          .sort(([one], [other]) => one - other)
          .map(([limit, child]) => {
            const exit = write(number, 0, limit);
            lay(child);
            return exit;
          });
        for (const exit of exits) instructions[exit] = operands.length;
      }
    };
    lay(root);
    this.instructions = Int32Array.from(instructions);
    this.operands = Float64Array.from(operands);
    this.values = [...values.keys()];
    this.results = new Float64Array(2 * values.size).fill(-1);
  }
}

/** The queries that one event has triggered, each with its steps. They are taken in the order of their numbers. */
export class Triggered {
  /** By query: the bits of its steps. */
  readonly steps: Int32Array;
  /** One bit for each query. */
  private readonly words: Int32Array;
  private word = 0;

  constructor(
    queries: number,
    private readonly cells: Cells,
  ) {
    this.steps = new Int32Array(queries);
    this.words = new Int32Array((queries + 31) >> 5);
  }

  /** Also counts the event. `version` must differ from that of every other event. */
  collect({ instructions, operands, values, results }: TriggerTable, tuple: Tuple, version: number): void {
    const { steps, words } = this;
    for (let at = 0; at < operands.length; at++) {
      const kind = instructions[2 * at] ?? 0;
      const argument = instructions[2 * at + 1] ?? 0;
      if (kind === count) this.cells.increment(argument);
      else if (kind === call) {
        steps[argument] = (steps[argument] ?? 0) | (operands[at] ?? 0);
        words[argument >> 5] = (words[argument >> 5] ?? 0) | (1 << argument);
      } else {
        if (results[2 * kind] !== version) {
          results[2 * kind] = version;
          results[2 * kind + 1] = values[kind]?.(tuple) ?? 0;
        }
        if (!((results[2 * kind + 1] ?? 0) >= (operands[at] ?? 0))) at = argument - 1;
      }
    }
  }

  /** The next query, or -1. The caller must clear its `steps`. */
  take(): number {
    const { words } = this;
    for (; this.word < words.length; this.word++) {
      const bits = words[this.word] ?? 0;
      if (bits === 0) continue;
      words[this.word] = bits & (bits - 1);
      return 32 * this.word + 31 - Math.clz32(bits & -bits);
    }
    this.word = 0;
    return -1;
  }
}
