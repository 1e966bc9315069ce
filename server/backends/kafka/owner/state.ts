/**
 * What the records of one partition have made: a runtime for each lane, which keeps one copy of the events for all the
 * lane's patterns. It has no clock and does no I/O, so the same records give the same deltas and receipts on any node.
 * Run one `Pausable` at a time, to its end.
 */
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { RuntimeOptions } from "../../../../runtime/output.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { Runtime } from "../../../../runtime/runtime.ts";
import { forPartition, laneOf, partitionsOf, type Share } from "../lanes.ts";
import type { Holder, Receipt } from "../peers/questions.ts";
import { type Entry, type Input, tableRevisionOf } from "../records.ts";
import { type TablesOverTime, TableView } from "../tables/view.ts";
import { Corrections } from "./corrections.ts";
import { LaneOutput, type Sink } from "./lane-output.ts";
import type { Saved } from "./saved.ts";
import { PartitionScores } from "./scores.ts";

export interface StateContext extends Share {
  readonly sink: Sink;
  readonly compile: (entry: Entry) => CompiledPattern;
  readonly tables: TablesOverTime;
}

const eventsPerStep = 4096;

export class PartitionState {
  readonly entries = new Map<string, Entry>();
  /** The revision that each pattern had when records were last lost. */
  readonly damaged = new Map<string, number>();
  readonly lanes = new Map<string, Runtime>();
  readonly scores = new PartitionScores(this.lanes);
  readonly corrections = new Corrections();
  /** For each lane whose events can go to several partitions: whether an event counts on another. */
  private readonly copyTests = new Map<string, (event: IdentifiedEvent) => boolean>();
  private readonly tables: TableView;
  private readonly output: LaneOutput;
  private readonly options: RuntimeOptions;

  constructor(private readonly context: StateContext) {
    this.tables = new TableView(context.tables);
    this.output = new LaneOutput(context.sink, this.entries, this.scores);
    this.options = { tables: this.tables, scores: true };
  }

  /** The wall time at which a `time` record is next needed, or Infinity. */
  get nextDeadline(): number {
    return Math.min(...[...this.lanes.values()].map((runtime) => runtime.nextDeadline));
  }

  find(name: string): RunningPattern | undefined {
    for (const runtime of this.lanes.values()) if (runtime.get(name)) return runtime.get(name);
    return undefined;
  }

  /** What each lane that remembers the id has under it. */
  holdersOf(event: EventRef): Holder[] {
    return [...this.lanes].flatMap(([lane, runtime]) => {
      const kept = runtime.find(event);
      return kept ? { event: kept.event, before: this.scores.firstLaterStart(lane, kept.arrival) } : [];
    });
  }

  /** The result does not change with the state. It copies no event, but keeps them from being freed until `close`. */
  save(): Saved & { readonly oldestTableRevision: number; close(): void } {
    const lanes = [...this.lanes];
    const patternsOf = (runtime: Runtime): RunningPattern[] => [...runtime.patterns.values()];
    const readings = lanes.map(([name, runtime]) => ({ name, ...runtime.keptEvents() }));
    const revisions = lanes.map(([, { timeline, oldestArrival, nextArrival }]) => {
      timeline.dropBefore(oldestArrival);
      return timeline.oldestRevision(oldestArrival, nextArrival);
    });
    const { starts, scores } = this.scores.save();
    return {
      header: {
        entries: [...this.entries.values()],
        damaged: [...this.damaged],
        tableRevision: this.tables.revision,
        corrections: this.corrections.save(),
        starts,
        lanes: lanes.map(([name, runtime]) => ({
          name,
          state: runtime.state(),
          patterns: patternsOf(runtime).map((pattern) => pattern.state()),
        })),
      },
      kept: new Map(readings.map(({ name, events }) => [name, events])),
      alerts: new Map(lanes.flatMap(([, runtime]) => patternsOf(runtime).map((one) => [one.name, one.alerts()]))),
      scores,
      oldestTableRevision: Math.min(this.tables.revision, ...revisions),
      close() {
        for (const reading of readings) reading.close();
      },
    };
  }

  /** For a state that has had no record yet. */
  *restore({ header, kept, alerts, scores }: Saved): Pausable<void> {
    this.tables.revision = header.tableRevision;
    for (const entry of header.entries) this.entries.set(entry.name, entry);
    for (const [name, revision] of header.damaged) this.damaged.set(name, revision);
    for (const { name, state, patterns } of header.lanes) {
      const saved = patterns.flatMap((own) => {
        const entry = this.entries.get(own.name);
        return entry ? { compiled: this.compile(entry), state: own, alerts: alerts.get(own.name) ?? [] } : [];
      });
      this.lanes.set(name, yield* Runtime.restore(this.output, state, saved, kept.get(name) ?? [], this.options));
    }
    this.corrections.restore(header.corrections);
    this.scores.restore(header.starts, scores);
  }

  *apply(input: Input): Pausable<Receipt> {
    const receipt = this.output.beginRecord(input);
    this.tables.revision = Math.max(this.tables.revision, tableRevisionOf(input));
    switch (input.kind) {
      case "events":
        for (const { lane, events } of input.parts) yield* this.publish(lane, events, input.at);
        if (input.newest) yield* this.followClocks(new Map(input.newest), input.at);
        break;
      case "retract": {
        const outcomes = [...this.lanes].map(([lane, runtime]) => this.retract(lane, runtime, input.event));
        const any = (key: "retracted" | "late"): number => Number(outcomes.some((outcome) => outcome[key] > 0));
        receipt.retraction = { retracted: any("retracted"), late: any("late") };
        break;
      }
      case "clock":
        receipt.clocks = [];
        for (const runtime of this.lanes.values()) {
          const names = input.patterns?.filter((name) => runtime.get(name));
          receipt.clocks.push(...Object.entries(yield* runtime.moveClock(input.ts, names)));
        }
        break;
      case "time":
        for (const runtime of this.lanes.values()) yield* runtime.passTime(input.at);
        break;
      case "pattern":
        yield* this.change(input.entry, input.paused ? Number.NaN : input.at);
    }
    return receipt;
  }

  private compile(entry: Entry): CompiledPattern {
    const { partition, partitions } = this.context;
    const whole = this.context.compile(entry);
    const own = forPartition(whole, this.context);
    this.tables.include(whole.tables);
    if (own !== whole)
      this.copyTests.set(laneOf(whole), (event) => partitionsOf(whole, event, partitions)[0] !== partition);
    return own;
  }

  private *publish(lane: string, events: readonly IdentifiedEvent[], at: number): Pausable<void> {
    const runtime = this.lanes.get(lane);
    const { duplicates, missed } = this.output.beginPart(lane, runtime, events);
    if (!runtime) return;
    yield* runtime.publish(events, at);

    const isCopy = this.copyTests.get(lane);
    if (!isCopy) return;
    const copies = events.map(isCopy);
    for (const position of duplicates) copies[position] = false;
    // The patterns of such a lane all read the same types.
    for (const name of runtime.patterns.keys())
      this.corrections.discount(name, { events: copies.filter(Boolean).length });
    for (const [name, position] of missed) if (copies[position]) this.corrections.discount(name, { late: 1 });
  }

  private retract(lane: string, runtime: Runtime, event: EventRef): { retracted: number; late: number } {
    const kept = runtime.find(event);
    const isCopy = kept && this.copyTests.get(lane)?.(kept.event);
    const before = isCopy
      ? [...runtime.patterns.values()].map((pattern) => ({ pattern, late: pattern.stats().late }))
      : [];
    const outcome = runtime.retract(event);
    for (const { pattern, late } of before)
      this.corrections.discount(pattern.name, { late: pattern.stats().late - late });
    if (kept && !runtime.find(event)) this.scores.remove(lane, event);
    return outcome;
  }

  /** Moves each clock as the events that went to other partitions would have. */
  private *followClocks(newest: ReadonlyMap<string, number>, at: number): Pausable<void> {
    const never = Number.NEGATIVE_INFINITY;
    for (const runtime of this.lanes.values()) {
      const behind = new Map<number, string[]>();
      for (const { name, clock, compiled } of runtime.patterns.values()) {
        const ts = compiled.types.reduce((latest, type) => Math.max(latest, newest.get(type) ?? never), never);
        if (ts > (clock ?? never) && !behind.get(ts)?.push(name)) behind.set(ts, [name]);
      }
      for (const [ts, names] of behind) yield* runtime.moveClock(ts, names, at);
    }
  }

  private *change(entry: Entry, now: number): Pausable<void> {
    const { name, revision, generation, version, warm } = entry;
    const previous = this.entries.get(name);
    if (revision <= (previous?.revision ?? 0)) return;
    const compiled = entry.definition && this.compile(entry);
    const lane = compiled && laneOf(compiled);
    const old = compiled && previous?.generation === generation ? this.find(name) : undefined;
    for (const [other, runtime] of this.lanes) {
      if (!old || other !== lane) runtime.delete(name);
      if (runtime.patterns.size === 0) this.lanes.delete(other);
    }
    if (compiled && lane) {
      const runtime = this.lanes.get(lane) ?? new Runtime(this.output, this.options);
      this.lanes.set(lane, runtime);
      const copies = warm ? yield* this.keptCopies(lane, runtime) : 0;
      const pattern = yield* runtime.put(name, compiled, { warm, now, version });
      this.corrections.start(pattern, copies, old && this.corrections.statsOf(old).totals);
    } else this.corrections.delete(name);
    this.entries.set(name, entry);
    this.scores.noteLanes(entry.at ?? 0);
  }

  private *keptCopies(lane: string, runtime: Runtime): Pausable<number> {
    const isCopy = this.copyTests.get(lane);
    if (!isCopy) return 0;
    const reading = runtime.keptEvents();
    let [seen, copies] = [0, 0];
    for (const { event, exclusion } of reading.events) {
      if (!exclusion?.retracted && isCopy(event)) copies++;
      if (++seen % eventsPerStep === 0) yield;
    }
    reading.close();
    return copies;
  }
}
