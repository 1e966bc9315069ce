/**
 * Keeps the wall clock from passing deadlines while senders catch up. After an outage they still hold events that
 * happened in time, and an alert for their absence would be false. Events and the clock route still pass deadlines.
 */
import { Problem } from "../errors/problem.ts";

export class DeadlinePause {
  /** On the monotonic clock, so that setting the system's time neither ends nor stretches the pause. */
  private until = Number.NEGATIVE_INFINITY;

  constructor(private readonly catchUpMs: number) {}

  /** 0 if deadlines may pass. */
  get remainingMs(): number {
    return Math.max(this.until - performance.now(), 0);
  }

  /** Call it when writes are taken again: after a start, a failover or a failure of the disk. */
  begin(): void {
    this.until = performance.now() + this.catchUpMs;
  }

  /** Call it with the error of a write. It begins the pause if the sender was told to try again later. */
  noteRefusal(error: unknown): void {
    if (error instanceof Problem && (error.status === 503 || error.status === 429)) this.begin();
  }

  /** The `now` to give to a runtime's `put` and `passTime`. During the pause it is NaN, which passes no deadline. */
  wallTime(now: number = Date.now()): number {
    return this.remainingMs > 0 ? Number.NaN : now;
  }
}
