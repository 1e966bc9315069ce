/** Hears a backtest's events and deltas, and makes the route's result of them. Keeps the first rows, and its parts' counts. */
import type { CompiledPattern } from "../../patterns/compiled.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import type { Pausable } from "../../runtime/pausable.ts";
import type { Delta, Listener, Totals } from "./backtest.ts";
import { Comparison } from "./comparison.ts";
import { Figures } from "./figures.ts";
import { Label } from "./label.ts";
import { RowSample } from "./row-sample.ts";
import type { BacktestResult } from "./schemas.ts";
import { Timeline } from "./timeline.ts";

export interface Registered {
  readonly name: string;
  readonly version: number;
  readonly compiled: CompiledPattern;
}

export interface ReportOptions {
  readonly label?: string | undefined;
  /** The most rows of each list, and the most bytes. */
  readonly limit: number;
  readonly maxBytes: number;
}

export class Report implements Listener {
  /** What to run, by name. */
  readonly patterns = new Map<string, CompiledPattern>();
  private readonly draftName: string;
  private readonly timeline = new Timeline();
  private readonly rows: RowSample;
  private readonly label: Label | undefined;
  private readonly figures: Figures;
  private readonly against: (Registered & { figures: Figures; comparison: Comparison }) | undefined;

  constructor(draft: CompiledPattern, against: Registered | undefined, { label, limit, maxBytes }: ReportOptions) {
    this.draftName = against?.name === "draft" ? "new draft" : "draft";
    this.patterns.set(this.draftName, draft);
    this.rows = new RowSample(limit, maxBytes);
    this.label = label === undefined ? undefined : new Label(label);
    this.figures = new Figures(draft, this.label);
    if (!against) return;
    this.patterns.set(against.name, against.compiled);
    const figures = new Figures(against.compiled, this.label);
    this.against = { ...against, figures, comparison: new Comparison(limit, maxBytes / 2) };
  }

  event(event: IdentifiedEvent): void {
    this.timeline.addEvent(event.ts);
    this.label?.see(event);
  }

  delta({ pattern, match, diff, ts, event }: Delta): void {
    const isDraft = pattern === this.draftName;
    const row = { ts, diff, match };
    if (isDraft) {
      this.timeline.addMatches(ts, diff);
      this.rows.add(row);
    }
    if (!event) return;
    (isDraft ? this.figures : this.against?.figures)?.add(event, diff);
    this.against?.comparison.add(isDraft, event, row);
  }

  *result({ patterns, warnings, ...totals }: Totals): Pausable<BacktestResult> {
    const { against } = this;
    const { late = 0, truncated = 0, funnel = [], fieldsNeverSeen = [] } = patterns.get(this.draftName) ?? {};
    return {
      ...totals,
      late,
      truncated,
      ...this.figures.result(),
      against: against && {
        pattern: against.name,
        version: against.version,
        ...against.figures.result(),
        ...(yield* against.comparison.result()),
      },
      rows: this.rows.rows,
      more: this.rows.isFull,
      timeline: this.timeline.result(),
      funnel: [...funnel],
      fieldsNeverSeen: [...fieldsNeverSeen],
      warnings: [...warnings, ...(this.label?.warnings() ?? [])],
    };
  }
}
