/**
 * The matches that a draft gains and loses beside a registered pattern. They are paired by the event that ends them, so
 * the two may select different columns. Keeps a count for each event on which they differ, and the rows of the first.
 */
import type { IdentifiedEvent } from "../../runtime/events.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import { Counts, nameOf } from "./counts.ts";
import { RowSample } from "./row-sample.ts";
import type { ResultRow } from "./schemas.ts";

/** One pattern may be this many events ahead of the other, whose rows then pair off with these. */
const spareEvents = 10_000;
const countsPerStep = 4096;

/** One pattern's rows for the events on which it has more matches, each row by its text. */
type Rows = Map<string, Map<string, ResultRow>>;

interface Side {
  readonly rows: Rows;
  readonly sample: RowSample;
  total: number;
}

export class Comparison {
  /** The draft's matches less the other's. */
  private readonly surplus = new Counts();
  private readonly gained: Side;
  private readonly lost: Side;

  constructor(
    private readonly limit: number,
    maxBytes: number,
  ) {
    const side = (): Side => ({ rows: new Map(), sample: new RowSample(limit, maxBytes), total: 0 });
    [this.gained, this.lost] = [side(), side()];
  }

  add(isDraft: boolean, event: IdentifiedEvent, row: ResultRow): void {
    const name = nameOf(event);
    const [own, other] = isDraft ? [this.gained.rows, this.lost.rows] : [this.lost.rows, this.gained.rows];
    if (this.surplus.add(name, isDraft ? row.diff : -row.diff) === 0) {
      own.delete(name);
      other.delete(name);
      return;
    }
    const text = JSON.stringify(row.match);
    // A row that the other has too is no difference, and one that is withdrawn is none any more.
    const [rows, diff] = other.get(name)?.has(text) && row.diff > 0 ? [other, -row.diff] : [own, row.diff];
    const ofEvent = rows.get(name) ?? new Map<string, ResultRow>();
    const sum = (ofEvent.get(text)?.diff ?? 0) + diff;
    if (sum <= 0) ofEvent.delete(text);
    else if (rows.has(name) || rows.size < this.limit + spareEvents) {
      rows.set(name, ofEvent.set(text, { ...(ofEvent.get(text) ?? row), diff: sum }));
    }
  }

  *result(): Pausable<{ gained: number; lost: number; gainedRows: ResultRow[]; lostRows: ResultRow[] }> {
    const { gained, lost } = this;
    let visited = 0;
    for (const [name, surplus] of this.surplus.entries()) {
      const side = surplus > 0 ? gained : lost;
      let left = Math.abs(surplus);
      side.total += left;
      for (const row of side.rows.get(name)?.values() ?? []) {
        if (left > 0) side.sample.add({ ...row, diff: Math.min(row.diff, left) });
        left -= row.diff;
      }
      if (++visited % countsPerStep === 0) yield;
    }
    return { gained: gained.total, lost: lost.total, gainedRows: gained.sample.rows, lostRows: lost.sample.rows };
  }
}
