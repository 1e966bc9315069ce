/** One call's job, from the queue to its answer. */
import type { Pausable } from "../../../../runtime/pausable.ts";
import { runSlice } from "../../../capacity/slices.ts";
import type { WorkingState } from "./working-state.ts";

/**
 * May refuse by throwing, before it has changed anything. Once its work has begun, any error but `Undone`
 * costs a replay. It may be run again, on another working state, if an earlier run never reached the disk.
 */
export type Job<Result> = (working: WorkingState) => Pausable<Result>;

/** Ends a job whose work has left nothing behind. Its caller gets the `cause`. */
export class Undone extends Error {
  override readonly name = "Undone";

  constructor(cause: unknown) {
    super("A job was undone.", { cause });
  }
}

/** Work that has no need to pause. */
export function* atOnce<Result>(action: () => Result): Pausable<Result> {
  const result = action();
  yield;
  return result;
}

export interface Pending {
  readonly bytes: number;
  /** Returns false if the job refused, which the caller has then been told. */
  begin(working: WorkingState): boolean;
  /** Returns whether the work is done. Throws what it throws. */
  advance(until: number): boolean;
  /** Lets go of the working state. */
  reset(): void;
  resolve(): void;
  reject(error: unknown): void;
}

export class Task<Result> implements Pending {
  private work: Pausable<Result> | undefined;
  private outcome: IteratorReturnResult<Result> | undefined;

  constructor(
    private readonly job: Job<Result>,
    readonly bytes: number,
    private readonly answer: (result: Result) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  begin(working: WorkingState): boolean {
    try {
      this.work = working.begin(this.job);
      return true;
    } catch (error) {
      this.reject(error);
      return false;
    }
  }

  advance(until: number): boolean {
    const step = this.work && runSlice(this.work, until);
    if (step?.done) this.outcome = step;
    return this.outcome !== undefined;
  }

  reset(): void {
    this.work = undefined;
    this.outcome = undefined;
  }

  resolve(): void {
    if (this.outcome) this.answer(this.outcome.value);
  }
}
