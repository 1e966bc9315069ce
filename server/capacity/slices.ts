/** Runs pausable work in short slices, so that other requests are served in between. */

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Pausable } from "../../runtime/pausable.ts";

/** How long work may keep the event loop. A write needs several turns of the loop, and may wait for a slice in each. */
export const sliceMs = 4;

/** Lets other callbacks run between slices. Rejects with the signal's reason once it aborts. */
export async function finishInSlices<Result>(work: Pausable<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    const step = runSlice(work);
    if (step.done) return step.value;
    await nextTurn();
  }
}

/** Runs until the work ends or `until` has come. */
export function runSlice<Result>(
  work: Pausable<Result>,
  until: number = performance.now() + sliceMs,
): IteratorResult<undefined, Result> {
  for (;;) {
    const step = work.next();
    if (step.done || performance.now() >= until) return step;
  }
}

/** The same work. Where it could pause, about twice a slice, `check` may end it by throwing. */
export function* checkedEachSlice<Result>(work: Pausable<Result>, check: () => void): Pausable<Result> {
  let due = performance.now() + sliceMs / 2;
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (performance.now() >= due) {
      check();
      due = performance.now() + sliceMs / 2;
    }
    yield;
  }
}
