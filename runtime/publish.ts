/** One request's events, applied in slices, with the counts and the warnings of its reply. */
import type { Event } from "../engine/query.ts";
import type { Engine } from "../engine/shared-engine.ts";
import type { EventWriter, Omissions } from "./event-writer.ts";
import { type IdentifiedEvent, identified } from "./events.ts";
import type { Miss, Output, PublishOutcome } from "./output.ts";
import type { PatternSet } from "./pattern-set.ts";
import type { Pausable } from "./pausable.ts";
import type { RunningPattern } from "./running.ts";
import { Misses, withinReason } from "./warnings.ts";

/** How much is done between two yields, counting an event, a change and four visited tuples as one each. */
const effortPerStep = 1024;

export class Publication implements Omissions {
  private duplicates = 0;
  private readonly late = new Set<Event>();
  private readonly misses = new Misses();

  /** `now` is the wall time of their arrival, or NaN if they can never be live. */
  constructor(
    private readonly parts: { patternSet: PatternSet; writer: EventWriter; engine: Engine; output: Output },
    private readonly events: readonly IdentifiedEvent[],
    private readonly now: number,
  ) {}

  *run(): Pausable<PublishOutcome> {
    const { events } = this;
    const { patternSet, writer, engine } = this.parts;
    for (let next = 0; next < events.length; ) {
      if (next > 0) yield;
      const event = events[next];
      const route = event && patternSet.routes.get(event.type);
      if (event && route && writer.bringsDeadlines(route, event)) yield* writer.passDeadlines(route, event);
      next = this.insertSome(next);
      engine.rethrow();
    }
    const warnings = yield* patternSet.fieldChecker.inspect(events);
    warnings.push(...this.misses.warnings(patternSet.patterns));
    const { duplicates, late } = this;
    return { accepted: events.length - duplicates, duplicates, late: late.size, warnings: withinReason(warnings) };
  }

  duplicate(event: Event, firstArrival: number): void {
    this.duplicates++;
    this.parts.output.duplicate?.(identified(event), firstArrival);
  }

  missed(pattern: RunningPattern, event: Event, miss: Miss): void {
    if (miss !== "unread") this.late.add(event);
    this.parts.engine.effort++;
    this.misses.add(pattern.name, miss);
    this.parts.output.missed?.(pattern, identified(event), miss);
  }

  /** Returns where it stopped: after enough effort, or before an event at whose time deadlines are due. */
  private insertSome(from: number): number {
    const { events, now } = this;
    const { patternSet, writer, engine, output } = this.parts;
    const first = engine.nextArrival;
    const enough = engine.effort + from + effortPerStep;
    const fresh: IdentifiedEvent[] = [];
    let index = from;
    for (
      let route = patternSet.routes.get(events[from]?.type ?? "");
      index < events.length && engine.effort + index < enough;
      index++
    ) {
      const event = events[index];
      if (event?.type !== route?.state.type) route = event && patternSet.routes.get(event.type);
      if (event === undefined || route === undefined) continue;
      if (index > from && writer.bringsDeadlines(route, event)) break;
      writer.insert(route, event, now, this);
      if (engine.nextArrival > first + fresh.length) fresh.push(event);
    }
    if (fresh.length > 0) {
      output.kept?.(fresh, first);
      patternSet.unseenFields.see(fresh);
    }
    return index;
  }
}
