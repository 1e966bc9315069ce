/** Long work is written as a generator that yields wherever it may pause. Its driver decides whether it does. */
import { setImmediate as nextTurn } from "node:timers/promises";

export type Work<Result> = Generator<undefined, Result>;

/** How long work may keep the event loop. */
export const sliceMs = 8;

export function finish<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Lets other callbacks run between slices. Rejects with the signal's reason once it aborts. */
export async function finishInSlices<Result>(work: Work<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    const step = runSlice(work);
    if (step.done) return step.value;
    await nextTurn();
  }
}

/** Runs until the work ends or `until` has come. */
export function runSlice<Result>(
  work: Work<Result>,
  until: number = performance.now() + sliceMs,
): IteratorResult<undefined, Result> {
  for (;;) {
    const step = work.next();
    if (step.done || performance.now() >= until) return step;
  }
}
