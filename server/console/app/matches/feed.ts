/**
 * The newest matches of a stream that may be far faster than a page can show.
 * Keeps `mostShown` rows, twice that while paused, and only counts the rest. A delta costs one JSON.stringify, and a
 * withdrawal a look at each row kept.
 */
import type { Delta, Match } from "thetawatch/client";

export const mostShown = 50;

export interface Row {
  readonly id: number;
  readonly match: Match;
  /** How many equal matches it stands for. */
  readonly count: number;
  readonly withdrawn: number;
  /** When it fired or was received, if that is known. */
  readonly at: number | undefined;
}

interface KeptRow extends Row {
  readonly key: string;
  withdrawn: number;
}

export class Feed {
  matches = 0;
  withdrawn = 0;
  /** Oldest first. */
  private kept: KeptRow[] = [];
  private paused: { rows: KeptRow[]; matches: number } | undefined;
  private nextId = 0;
  private readonly size: number;

  constructor(size = mostShown) {
    this.size = size;
  }

  /** Oldest first. Withdrawals go on marking them during a pause. */
  get rows(): readonly Row[] {
    return this.paused?.rows ?? this.kept;
  }

  /** The matches that have come since the pause began, or undefined if it is not paused. */
  get waiting(): number | undefined {
    return this.paused && this.matches - this.paused.matches;
  }

  add(deltas: readonly Delta[], at: number | undefined): void {
    for (const { diff, match } of deltas) {
      const key = JSON.stringify(match);
      if (diff > 0) {
        this.matches += diff;
        this.kept.push({ id: this.nextId++, key, match, count: diff, withdrawn: 0, at });
      } else {
        this.withdrawn -= diff;
        const unseen = withdraw(this.paused?.rows ?? [], key, withdraw(this.kept, key, -diff));
        if (unseen > 0) this.kept.push({ id: this.nextId++, key, match, count: unseen, withdrawn: unseen, at });
      }
      if (this.kept.length > this.size) this.kept.shift();
    }
  }

  pause(): void {
    this.paused ??= { rows: [...this.kept], matches: this.matches };
  }

  resume(): void {
    this.paused = undefined;
  }
}

/** Marks up to `count` equal matches, newest first. Returns how many it did not find. */
function withdraw(rows: readonly KeptRow[], key: string, count: number): number {
  let left = count;
  for (let i = rows.length - 1; i >= 0 && left > 0; i--) {
    const row = rows[i];
    if (row?.key !== key) continue;
    const taken = Math.min(left, row.count - row.withdrawn);
    row.withdrawn += taken;
    left -= taken;
  }
  return left;
}
