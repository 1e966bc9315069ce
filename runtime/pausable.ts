/** Long work is written as a generator that yields wherever it may pause. Its caller decides whether it does. */
export type Pausable<Result> = Generator<undefined, Result>;

/** Runs it to its end, with no pause. */
export function finish<Result>(work: Pausable<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
