/** Counts the tuples that scans visit, and says when they must stop or pause. */

/** A few milliseconds. */
const visitsBetweenPauses = 10_000;

export class Work {
  visited = 0;
  stopAt = 0;

  /** Allows one more stretch of work. */
  rest(): undefined {
    this.stopAt = this.visited + visitsBetweenPauses;
    return undefined;
  }
}
