/** Runs pausable work in short slices, so that other requests are served in between. */

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Pausable } from "../../runtime/pausable.ts";

/** The longest that work may keep the event loop. */
export const sliceMs = 4;
const shortestSliceMs = 0.25;

/**
 * Lets other callbacks run, and resolves with the time at which the next slice must end. That slice is as long as the
 * others took. So long work gets its share of a busy loop, and hardly delays a single write, which needs several turns.
 */
export async function nextSlice(): Promise<number> {
  const paused = performance.now();
  await nextTurn();
  const now = performance.now();
  return now + Math.min(sliceMs, Math.max(shortestSliceMs, now - paused));
}

/** Lets other callbacks run between slices. Rejects with the signal's reason once it aborts. */
export async function finishInSlices<Result>(work: Pausable<Result>, signal?: AbortSignal): Promise<Result> {
  for (let until = performance.now() + sliceMs; ; until = await nextSlice()) {
    signal?.throwIfAborted();
    const step = runSlice(work, until);
    if (step.done) return step.value;
  }
}

/** Runs until the work ends or `until` has come. */
export function runSlice<Result>(work: Pausable<Result>, until: number): IteratorResult<undefined, Result> {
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
