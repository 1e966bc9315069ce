/**
 * How many events a pattern has had, and how many fitted each step that its user wrote. The engine counts for all
 * patterns with the same filters at once, so each count here is a shared counter plus a difference of its own.
 */
import type { Trigger } from "../engine/dispatch.ts";
import { present } from "../engine/present.ts";
import type { Cells } from "../engine/shared/cells.ts";
import type { Store } from "../engine/store/store.ts";
import type { Tuple } from "../engine/store/tuple.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";

export class Funnel {
  /** The differences: for its events, and then for each step. The list is replaced, never changed. */
  own: readonly number[];
  private readonly triggers: readonly Trigger[];
  /** The shared counts when it stopped. */
  private final: readonly number[] | undefined;

  /** The last of `triggers` counts every event of its types. */
  constructor(
    { steps }: CompiledPattern,
    triggers: readonly Trigger[],
    private readonly cells: Cells,
  ) {
    this.triggers = [triggers.length - 1, ...steps.map(({ position }) => position)].map((at) => present(triggers[at]));
    this.own = this.triggers.map(() => 0);
    this.final = this.own;
  }

  get events(): number {
    return this.counts[0] ?? 0;
  }

  get fitted(): number[] {
    return this.counts.slice(1);
  }

  /** Each shared counter, with its value. */
  get links(): [cell: number, value: number][] {
    return this.triggers.map(({ counter }) => [counter, this.cells.get(counter)]);
  }

  /** It counts along from now on. */
  start(): void {
    this.final = undefined;
    this.add(this.shared.map((count) => -count));
  }

  stop(): void {
    this.final = this.shared;
  }

  add(counts: readonly number[]): void {
    this.own = this.own.map((own, at) => own + (counts[at] ?? 0));
  }

  /** Adds `by` to the count, in `counts`, of each step that the tuple fits. */
  tally(store: Store, tuple: Tuple, counts: number[], by: number): void {
    const { type } = store.relationOf(tuple);
    for (let at = 1; at < this.triggers.length; at++) {
      const trigger = this.triggers[at];
      if (trigger?.types.includes(type) && trigger.fits(tuple)) counts[at] = (counts[at] ?? 0) + by;
    }
  }

  private get shared(): readonly number[] {
    return this.final ?? this.triggers.map(({ counter }) => this.cells.get(counter));
  }

  private get counts(): number[] {
    return this.shared.map((count, at) => count + (this.own[at] ?? 0));
  }
}
