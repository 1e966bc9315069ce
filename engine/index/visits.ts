/** Counts the tuples that scans visit, and says when they must stop or pause. */

/** Well under a millisecond. */
const visitsBetweenPauses = 2000;

export class Visits {
  visited = 0;
  stopAt = 0;

  /** Allows one more stretch of visits. */
  rest(): undefined {
    this.stopAt = this.visited + visitsBetweenPauses;
    return undefined;
  }
}
