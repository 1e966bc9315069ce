/**
 * Finds the queries that an event concerns, without visiting the others. The triggers of one type form a tree. Each
 * branch computes one value of the event, once for all queries, and follows the thresholds that it reaches, from the
 * lowest up. So an event costs its distinct filters and the triggers that it passes, however many queries there are.
 */
import type { Cell, Cells } from "./shared/cells.ts";
import type { Tuple } from "./store/tuple.ts";

/** A number for each tuple, or NaN. Remembers it for the event in hand. */
export class EventValue {
  version = -1;
  value = Number.NaN;

  constructor(readonly of: (tuple: Tuple) => number) {}
}

/** Passes if the value is above the limit, or equal to it unless strict. */
export interface Guard {
  readonly value: EventValue;
  readonly limit: number;
  readonly strict: boolean;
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

interface Branch {
  readonly value: EventValue;
  readonly strict: boolean;
  /** Rising. */
  readonly limits: number[];
  readonly nodes: TriggerNode[];
}

export class TriggerNode {
  readonly counters: Cell[] = [];
  /** Pairs of a query's number and the bit of its step. */
  readonly calls: number[] = [];
  readonly branches: Branch[] = [];

  add({ tests, counter, guards, bit }: Trigger, query: number): void {
    const fitted = this.below(tests);
    if (!fitted.counters.includes(counter)) fitted.counters.push(counter);
    if (guards !== undefined) fitted.below(guards).calls.push(query, bit);
  }

  private below(guards: readonly Guard[]): TriggerNode {
    return guards.reduce((node: TriggerNode, guard) => node.child(guard), this);
  }

  private child({ value, limit, strict }: Guard): TriggerNode {
    let branch = this.branches.find((one) => one.value === value && one.strict === strict);
    if (branch === undefined) {
      branch = { value, strict, limits: [], nodes: [] };
      this.branches.push(branch);
    }
    const at = branch.limits.findLastIndex((other) => other < limit) + 1;
    const known = branch.limits[at] === limit ? branch.nodes[at] : undefined;
    if (known !== undefined) return known;
    const node = new TriggerNode();
    branch.limits.splice(at, 0, limit);
    branch.nodes.splice(at, 0, node);
    return node;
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
  collect(node: TriggerNode, tuple: Tuple, version: number): void {
    const { counters, calls, branches } = node;
    for (let at = 0; at < counters.length; at++) this.cells.increment(counters[at] ?? 0);
    for (let at = 0; at < calls.length; at += 2) this.add(calls[at] ?? 0, calls[at + 1] ?? 0);
    for (const { value: shared, strict, limits, nodes } of branches) {
      if (shared.version !== version) {
        shared.version = version;
        shared.value = shared.of(tuple);
      }
      const { value } = shared;
      for (let at = 0; at < nodes.length; at++) {
        const limit = limits[at] ?? 0;
        const next = nodes[at];
        if (next === undefined || !(strict ? value > limit : value >= limit)) break;
        this.collect(next, tuple, version);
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

  private add(query: number, bit: number): void {
    const { steps, words } = this;
    steps[query] = (steps[query] ?? 0) | bit;
    words[query >> 5] = (words[query >> 5] ?? 0) | (1 << query);
  }
}
