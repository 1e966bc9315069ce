/**
 * One pattern over one input, apart from any server: what `run` and the backtest route share.
 * Keeps the pattern's engine, and each id for as long as the pattern keeps events of its age.
 */
import type { Engine } from "../../engine/engine.ts";
import type { Row } from "../../engine/query.ts";
// biome-ignore lint/style/noRestrictedImports: a backtest still drives an engine of its own
import { createEngine } from "../../engine/representation.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import { Ids } from "../../patterns/ids.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import { option } from "../ingest/messages.ts";
import { Findings } from "./findings.ts";

export interface Totals {
  /** All but duplicates. */
  readonly events: number;
  readonly duplicates: number;
  readonly late: number;
  /** The sum of the diffs. */
  readonly matches: number;
  readonly truncated: number;
  readonly from: number | null;
  readonly to: number | null;
  readonly funnel: { step: string; fitted: number }[];
  readonly fieldsNeverSeen: string[];
  readonly warnings: string[];
}

/** `ts` is the pattern's time when the delta arose. */
export type OnDelta = (match: Row, diff: number, ts: number) => void;

/** How much is done between two yields, counting an event, a delta and 16 candidates as one each. */
const effortPerStep = 1024;

export class Trial {
  private readonly engine: Engine;
  private readonly findings: Findings;
  private readonly ids: Ids;
  private counts = { events: 0, duplicates: 0, late: 0, matches: 0, truncated: 0 };
  private deltas = 0;
  private from = Number.POSITIVE_INFINITY;
  private to = Number.NEGATIVE_INFINITY;
  private now = Number.NEGATIVE_INFINITY;
  private firstDuplicate: IdentifiedEvent | undefined;

  constructor(
    private readonly pattern: CompiledPattern,
    onDelta: OnDelta,
    /** Hears of each event but duplicates. */
    private readonly onEvent?: (event: IdentifiedEvent) => void,
  ) {
    this.findings = new Findings(pattern);
    this.ids = new Ids(pattern.types, Number.isFinite(pattern.retention));
    // Nobody can pull from a trial, so a pattern in pull mode pushes too.
    this.engine = createEngine(
      { ...pattern.query, push: true },
      {
        onDelta: (match, diff) => {
          this.deltas++;
          this.counts.matches += diff;
          onDelta(match, diff, this.now);
        },
        onTruncated: () => this.counts.truncated++,
      },
    );
  }

  get held(): number {
    return this.engine.stats.held;
  }

  *read(events: readonly IdentifiedEvent[]): Pausable<void> {
    for (let next = 0; next < events.length; ) {
      const event = events[next];
      if (event && this.bringsDeadlines(event)) yield* this.passDeadlines(event.ts);
      next = this.insertSome(events, next);
      yield;
    }
  }

  /** Lets the deadlines up to `ts` pass. Infinity lets all of them. */
  moveClock(ts: number): Pausable<void> {
    return this.passDeadlines(ts);
  }

  totals(): Totals {
    const { fitted } = this.engine.stats;
    const funnel = this.pattern.steps.map(({ name, position }) => ({ step: name, fitted: fitted[position] ?? 0 }));
    const [from, to] = this.counts.events === 0 ? [null, null] : [this.from, this.to];
    const warnings = [...this.findings.warnings(), ...this.warnings()];
    return { ...this.counts, from, to, funnel, fieldsNeverSeen: this.findings.fieldsNeverSeen(), warnings };
  }

  private isDue(ts: number): boolean {
    return this.pattern.hasDeadline && this.engine.nextDeadline <= ts && Number.isFinite(this.engine.nextDeadline);
  }

  private bringsDeadlines({ type, id, ts }: IdentifiedEvent): boolean {
    return this.isDue(ts) && this.pattern.types.includes(type) && !this.ids.find(type, id);
  }

  /** One time after another, since many deadlines can come due at once. */
  private *passDeadlines(ts: number): Pausable<void> {
    for (let enough = this.effort() + effortPerStep; this.isDue(ts); ) {
      this.now = Math.max(this.now, this.engine.nextDeadline);
      this.engine.passDeadlines(this.engine.nextDeadline);
      if (this.effort() < enough) continue;
      yield;
      enough = this.effort() + effortPerStep;
    }
  }

  private effort(): number {
    return this.counts.events + this.counts.duplicates + this.deltas + this.engine.stats.visited / 16;
  }

  /** Returns where it stopped: after enough effort, or before an event at whose time deadlines are due. */
  private insertSome(events: readonly IdentifiedEvent[], from: number): number {
    const enough = this.effort() + effortPerStep;
    for (let index = from; index < events.length; index++) {
      const event = events[index];
      if (!event || (index > from && (this.effort() >= enough || this.bringsDeadlines(event)))) return index;
      this.insert(event);
    }
    return events.length;
  }

  private insert(event: IdentifiedEvent): void {
    const isRead = this.pattern.types.includes(event.type);
    if (this.ids.find(event.type, event.id)) {
      this.counts.duplicates++;
      this.firstDuplicate ??= event;
      return;
    }
    const arrival = this.counts.events++;
    this.from = Math.min(this.from, event.ts);
    this.to = Math.max(this.to, event.ts);
    this.onEvent?.(event);
    this.findings.see(event, isRead);
    if (!isRead) return;
    this.now = Math.max(this.now, event.ts);
    if (this.engine.insert(event, arrival) === "late") this.counts.late++;
    else this.ids.add(event, event.id, arrival);
    this.ids.dropBefore(this.engine.clock - this.pattern.retention);
  }

  private *warnings(): Generator<string> {
    if (this.firstDuplicate) {
      const { type, id } = this.firstDuplicate;
      yield `Events that repeat an id were ignored, the first being ${quote(type)} ${quote(String(id))}. ` +
        `If they are different events, name a field that tells them apart with ${option("id")}.`;
    }
    if (this.counts.late > 0) yield `Late events were ignored. Sort the input, or raise the pattern's "lateness".`;
    if (this.counts.truncated > 0) {
      yield `Some events had more matches than the pattern's "maxMatchesPerEvent", so not all are shown.`;
    }
    if (this.isDue(Number.POSITIVE_INFINITY)) {
      yield `The input ends before some deadlines, so matches may still be waiting. To let them pass, set ${option("clock")} to end.`;
    }
  }
}
