/**
 * What must be added to a pattern's counts on one partition, so that those of all partitions add up to one node's.
 * An event that went to several partitions counts on only one, and totals go on when a new version is in another lane.
 */
import { z } from "zod";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { type Counts, patternStateSchema } from "../../../../runtime/saved-state.ts";
import { noCounts, type PatternStats, sumOf } from "../../../../runtime/stats.ts";

const countsSchema = patternStateSchema.shape.carried.unwrap();

export const correctionSchema = z.object({ name: z.string(), current: countsSchema, totals: countsSchema });
export type Correction = z.infer<typeof correctionSchema>;

export class Corrections {
  private readonly byName = new Map<string, Correction>();

  statsOf(pattern: RunningPattern): PatternStats {
    const stats = pattern.stats();
    const { current, totals } = this.of(pattern.name);
    return { ...stats, ...sumOf(stats, current), totals: sumOf(stats.totals, totals) };
  }

  /** Leaves out what the pattern has counted of events that count on another partition. */
  discount(name: string, copies: Partial<Counts>): void {
    const { current, totals } = this.of(name);
    const counts = { ...noCounts, ...copies };
    this.byName.set(name, { name, current: sumOf(current, counts, -1), totals: sumOf(totals, counts, -1) });
  }

  /** A version has started, and has read so many copies. `earlierTotals` are those of the version that it replaced. */
  start(pattern: RunningPattern, copies: number, earlierTotals: Counts | undefined): void {
    const { name } = pattern;
    const current = { ...noCounts, events: 0 - copies };
    const totals = earlierTotals ? sumOf(earlierTotals, pattern.stats().totals, -1) : current;
    this.byName.set(name, { name, current, totals });
  }

  delete(name: string): void {
    this.byName.delete(name);
  }

  save(): Correction[] {
    return [...this.byName.values()];
  }

  restore(saved: readonly Correction[]): void {
    for (const correction of saved) this.byName.set(correction.name, correction);
  }

  private of(name: string): Correction {
    return this.byName.get(name) ?? { name, current: noCounts, totals: noCounts };
  }
}
