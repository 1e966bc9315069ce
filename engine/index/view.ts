/**
 * What one query sees of the shared store: the events that arrived since it began, less a few exceptions.
 * Once all that it must not see is too old for its walks to reach, it shares every list with the other queries.
 */

/** The time of a query, which its driver moves. Queries may share one. */
export interface Clock {
  /** -Infinity until the first event. */
  readonly time: number;
}

const never = Number.NEGATIVE_INFINITY;

export class View {
  /** It sees no event that arrived earlier. */
  since = 0;
  /** None of those events has a later time. */
  latestUnseen = never;
  /** The times of the events that it does not see, by arrival. */
  hidden = new Map<number, number>();
  private latestHidden = never;
  private hiddenAfterPruning = 0;

  constructor(
    public clock: Clock,
    private readonly retention: number,
  ) {}

  /** No walk reaches an earlier time. */
  get floor(): number {
    return this.clock.time - this.retention;
  }

  /** `since`, or 0 if that makes no difference any more. */
  get effectiveSince(): number {
    return this.since > 0 && this.latestUnseen >= this.floor ? this.since : 0;
  }

  get hidesAny(): boolean {
    return this.hidden.size > 0 && this.latestHidden >= this.floor;
  }

  /** The events from this arrival on have been taken back. */
  revealFrom(arrival: number): void {
    for (const other of this.hidden.keys()) if (other >= arrival) this.hidden.delete(other);
  }

  /** `floor` is a time that its own will never fall below. */
  hide(arrival: number, ts: number, floor: number): void {
    if (this.hidden.size > 2 * this.hiddenAfterPruning) {
      for (const [other, time] of this.hidden) if (time < floor) this.hidden.delete(other);
      this.hiddenAfterPruning = this.hidden.size;
    }
    this.hidden.set(arrival, ts);
    this.latestHidden = Math.max(this.latestHidden, ts);
  }
}
