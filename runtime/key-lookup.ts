/**
 * Finds the kept events of one account, card or address. Every key field has an index for every type that is read.
 * Where a pattern has that very key, the index is the pattern's own.
 */
import type { KeyIndex } from "../engine/index/key-index.ts";
import type { Field, Term } from "../engine/query.ts";
import { Lease } from "../engine/shared/lease.ts";
import type { Tuple } from "../engine/store/tuple.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";
import { keyOf } from "../patterns/values.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { Kept } from "./output.ts";
import type { Pausable } from "./pausable.ts";

export interface KeyQuery {
  /** `from <= ts < to`. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
  /** Only events before this place in event order. */
  readonly before?: { readonly ts: number; readonly arrival: number } | undefined;
  readonly limit: number;
}

interface Entry {
  readonly field: string;
  readonly index: KeyIndex;
  readonly lease: Lease;
}

function keyTermsOf({ query, keyFields }: CompiledPattern): Term[] {
  const terms = query.steps.flatMap(({ key, set }) => [
    ...key,
    ...(set?.conditions.flatMap((one) => (one.kind === "equal" ? [one.left] : [])) ?? []),
  ]);
  return terms.filter((term) => keyFields.some(({ name }) => name === term.field));
}

export class KeyLookup {
  fields: readonly Field[] = [];
  private readonly entries = new Map<string, Entry>();

  /** Unless `isIndexed`, it only knows the fields. */
  constructor(
    private readonly kept: KeptEvents,
    private readonly isIndexed: boolean,
  ) {}

  /** Has the indexes for these patterns from now on, and no others. `catchUp` fills the new ones. */
  serve(patterns: readonly CompiledPattern[]): void {
    this.fields = [
      ...new Map(patterns.flatMap(({ keyFields }) => keyFields.map((field) => [field.name, field]))).values(),
    ];
    if (!this.isIndexed) return;
    const types = new Set(patterns.flatMap(({ types }) => types));
    const unused = new Map(this.entries);
    for (const { name: field } of this.fields) {
      for (const type of types) {
        const name = JSON.stringify([field, type]);
        if (unused.delete(name)) continue;
        const owner = patterns.find(({ keyFields }) => keyFields.some((one) => one.name === field));
        const term = owner && keyTermsOf(owner).find((one) => one.field === field);
        const lease = new Lease(this.kept.engine.pool);
        if (term) this.entries.set(name, { field, index: lease.keyIndex([type], [term]), lease });
      }
    }
    for (const [name, { lease }] of unused) {
      lease.release();
      this.entries.delete(name);
    }
  }

  *catchUp(): Pausable<void> {
    const leases = [...this.entries.values()].map(({ lease }) => lease);
    yield* this.kept.engine.pool.projections.catchUp(leases.flatMap(({ attached }) => attached));
  }

  /** The latest first. Undefined if it is no key field. */
  eventsWith(field: string, value: unknown, query: KeyQuery): Kept[] | undefined {
    const entries = [...this.entries.values()].filter((entry) => entry.field === field);
    if (entries.length === 0) return undefined;
    const { order } = this.kept.engine.store;
    const tuples = entries.flatMap(({ index }) => this.latestIn(index, value, query));
    tuples.sort((a, b) => order.timeOf(b) - order.timeOf(a) || order.arrivalOf(b) - order.arrivalOf(a));
    return tuples.slice(0, query.limit).map((tuple) => this.kept.keptOf(tuple));
  }

  private latestIn({ keys, histories }: KeyIndex, value: unknown, { from, to, before, limit }: KeyQuery): Tuple[] {
    const { kept } = this;
    const { order } = kept.engine.store;
    const history = keys.set(0, keyOf(value), 0) ? keys.find() : 0;
    const rankOf = (ts: number, arrival = Number.NEGATIVE_INFINITY): number => histories.rank(history, ts, arrival);
    const end = Math.min(
      rankOf(to ?? Number.POSITIVE_INFINITY),
      before ? rankOf(before.ts, before.arrival) : Number.POSITIVE_INFINITY,
    );
    const first = from === undefined ? 0 : rankOf(from);
    const found: Tuple[] = [];
    for (let rank = end - 1; rank >= first && found.length < limit; rank--) {
      const tuple = histories.tuples[histories.start(history) + rank] ?? 0;
      if (kept.isKept(tuple) && !kept.exclusions.get(order.arrivalOf(tuple))?.retracted) found.push(tuple);
    }
    return found;
  }
}
