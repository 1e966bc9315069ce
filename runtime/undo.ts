/**
 * What it takes to undo one request. Nothing is freed while it is open, so undoing only takes back the tuples that were
 * appended, and resets the clocks, the shared counters, and the patterns that changed. It costs what the request touched.
 */
import type { Pin } from "../engine/store/store.ts";
import type { ChangeLog } from "./change-log.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { PatternSet } from "./pattern-set.ts";

export class Undo {
  readonly nextArrival: number;
  private readonly pin: Pin;
  private readonly counts: number[];
  private readonly resets: (() => void)[] = [];

  constructor(
    private readonly patternSet: PatternSet,
    private readonly kept: KeptEvents,
    private readonly changes: ChangeLog,
  ) {
    const { engine } = kept;
    this.nextArrival = engine.nextArrival;
    this.pin = engine.store.pin(engine.nextArrival);
    this.counts = engine.pool.cells.values.slice();
    engine.unsettledFrom = engine.nextArrival;
    changes.beginUndo();
    for (const clock of patternSet.clocks) {
      const { time, skew } = clock;
      this.resets.push(() => Object.assign(clock, { time, skew }));
    }
    for (const { relation } of patternSet.routes.values()) {
      const { headArrival, horizon } = relation;
      this.resets.push(() => engine.store.unexpire(relation, Math.min(headArrival, this.nextArrival), horizon));
    }
  }

  /** Keeps what the request did. */
  end(): void {
    this.changes.endUndo();
    this.close();
  }

  undo(): void {
    const { engine } = this.kept;
    const { cells } = engine.pool;
    for (const reset of this.resets) reset();
    engine.truncate(this.nextArrival);
    for (const [cell, count] of this.counts.entries()) cells.values[cell] = count;
    for (const restore of this.changes.endUndo()) restore();
    this.close();
    this.patternSet.arrange();
  }

  private close(): void {
    const { engine } = this.kept;
    engine.unsettledFrom = Number.POSITIVE_INFINITY;
    engine.store.unpin(this.pin);
  }
}
