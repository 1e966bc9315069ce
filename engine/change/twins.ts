/**
 * Finds the tuples that give the same columns to a row as another of their step does. Only a row with such a tuple
 * can equal another row, so all other rows can be pushed as they are found, with no hashing.
 * Keeps a fingerprint for each tuple and step. A tuple stays `twinned` when its twin has gone, which is safe.
 */
import type { Tuple } from "../index/tuple.ts";
import type { Event, Output } from "../query.ts";
import { fingerprintOf } from "./row-bag.ts";

interface Projection {
  readonly bit: number;
  readonly columns: readonly ((event: Event) => unknown)[];
  /** The one tuple that has the fingerprint, or how many have. */
  readonly holders: Map<string, Tuple | number>;
}

function fingerprintOfTuple({ columns }: Projection, { event }: Tuple): string {
  return columns.map((read) => fingerprintOf(read(event))).join("");
}

export class Twins {
  private readonly projections: readonly Projection[];

  constructor({ steps, columns = [] }: Output, held: readonly Tuple[]) {
    this.projections = steps.map((step, at) => ({ bit: 1 << step, columns: columns[at] ?? [], holders: new Map() }));
    for (const tuple of held) this.add(tuple);
  }

  add(tuple: Tuple): void {
    for (const projection of this.projections) {
      if ((tuple.fits & projection.bit) === 0) continue;
      const fingerprint = fingerprintOfTuple(projection, tuple);
      const known = projection.holders.get(fingerprint);
      projection.holders.set(fingerprint, known === undefined ? tuple : typeof known === "number" ? known + 1 : 2);
      if (known !== undefined) tuple.twinned = true;
      if (typeof known === "object") known.twinned = true;
    }
  }

  remove(tuple: Tuple): void {
    for (const projection of this.projections) {
      if ((tuple.fits & projection.bit) === 0) continue;
      const fingerprint = fingerprintOfTuple(projection, tuple);
      const known = projection.holders.get(fingerprint);
      if (typeof known === "number" && known > 1) projection.holders.set(fingerprint, known - 1);
      else projection.holders.delete(fingerprint);
    }
  }
}
