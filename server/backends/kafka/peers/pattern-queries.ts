/** Asks the owners about patterns, and joins their answers. Each answer covers every write acknowledged before it. */
import { z } from "zod";
import type { CountedRow } from "../../../../engine/engine.ts";
import { type PatternStats, sumOf } from "../../../../runtime/stats.ts";
import { Problem } from "../../../errors/problem.ts";
import type { CurrentMatches } from "../../backend.ts";
import type { Topic } from "../broker/topics.ts";
import type { Deltas } from "../deltas/deltas.ts";
import type { Entry } from "../records.ts";
import type { Owners } from "./owners.ts";
import { rowsSchema, snapshotSchema, statsSchema, toAllOwners } from "./questions.ts";

export interface Totals {
  readonly stats: PatternStats;
  /** Those that any partition has from the pattern's warm start. */
  readonly warnings: readonly string[];
  readonly lostEvents: boolean;
}

interface Open {
  readonly partition: number;
  readonly upTo: number;
  readonly snapshot: string;
}

const latest = (a: number | null, b: number | null): number | null =>
  a === null || b === null ? (a ?? b) : Math.max(a, b);

function add(a: PatternStats, b: PatternStats): PatternStats {
  return {
    events: a.events + b.events,
    late: a.late + b.late,
    matches: a.matches + b.matches,
    withdrawn: a.withdrawn + b.withdrawn,
    truncated: a.truncated + b.truncated,
    held: a.held + b.held,
    busyMs: Math.round((a.busyMs + b.busyMs) * 1000) / 1000,
    clock: latest(a.clock, b.clock),
    funnel: a.funnel.map(({ step, fitted }, at) => ({ step, fitted: fitted + (b.funnel[at]?.fitted ?? 0) })),
    fieldsNeverSeen: a.fieldsNeverSeen.filter((field) => b.fieldsNeverSeen.includes(field)),
    totals: sumOf(a.totals, b.totals),
    lastMatchTs: latest(a.lastMatchTs, b.lastMatchTs),
  };
}

export class PatternQueries {
  constructor(
    private readonly events: Topic,
    private readonly owners: Owners,
    private readonly deltas: Deltas,
  ) {}

  /** Leaves out a pattern that has been deleted meanwhile. `waits` for the writes that are not yet acknowledged, too. */
  async totals(names: string[], { waits }: { waits: boolean }): Promise<Map<string, Totals>> {
    const totals = new Map<string, Totals>();
    if (names.length === 0) return totals;
    const about = { kind: "stats", names } as const;
    const questions = waits ? await this.toAll(about) : toAllOwners(this.events.partitions, about);
    const answers = await this.owners.ask(questions, statsSchema);
    for (const { name, stats, lostEvents, warnings } of answers.flat()) {
      const sum = totals.get(name);
      totals.set(name, {
        stats: sum ? add(sum.stats, stats) : stats,
        lostEvents: sum?.lostEvents || lostEvents,
        warnings: [...new Set([...(sum?.warnings ?? []), ...warnings])],
      });
    }
    return totals;
  }

  async count(name: string, signal: AbortSignal): Promise<number> {
    const counts = await this.owners.ask(await this.toAll({ kind: "count", name }), z.number(), signal);
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async matches(entry: Entry, signal: AbortSignal): Promise<CurrentMatches> {
    // Taken first, so that no delta after a snapshot lies before these offsets.
    const ends = this.deltas.tail.ends(entry);
    const snapshots = await this.owners.ask(await this.toAll({ kind: "snapshot", name: entry.name }), snapshotSchema);
    const open = new Set(snapshots.map(({ snapshot }, partition) => ({ partition, upTo: 0, snapshot })));
    const release = (): void => {
      const questions = [...open].map((one) => ({ kind: "release", ...one }) as const);
      this.owners.ask(questions, z.null()).catch(() => undefined);
    };
    if (
      signal.aborted ||
      snapshots.some((one) => one.generation !== entry.generation || one.version !== entry.version)
    ) {
      release();
      signal.throwIfAborted();
      throw new Problem(503, "snapshot_lost", "The pattern was replaced during the pull. Ask again.");
    }
    signal.addEventListener("abort", release, { once: true });
    const places = snapshots.map(({ tally }, partition) => ({ ...tally, offset: ends[partition]?.offset ?? 0 }));
    return {
      version: entry.version,
      cursor: this.deltas.reader.cursor(entry, places),
      clock: snapshots.map(({ clock }) => clock).reduce(latest),
      batches: this.batches(open, signal),
    };
  }

  private async *batches(open: Set<Open>, signal: AbortSignal): AsyncGenerator<readonly CountedRow[]> {
    for (let batch = 0; open.size > 0; batch++) {
      const asked = [...open];
      const answers = await this.owners.ask(
        asked.map((one) => ({ kind: "rows", ...one, batch })),
        rowsSchema,
        signal,
      );
      for (const [at, one] of asked.entries()) {
        const rows = answers[at];
        if (rows) yield rows;
        else open.delete(one);
      }
    }
  }

  private async toAll<const About extends object>(
    about: About,
  ): Promise<(About & { partition: number; upTo: number })[]> {
    return toAllOwners(this.events.partitions, about, await this.events.log.ends());
  }
}
