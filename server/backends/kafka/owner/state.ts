/**
 * What the records of one partition have made: a runtime for each lane. It has no clock and does no I/O, so the
 * same records give the same deltas and receipts on any node. Run one `Pausable` at a time, to its end.
 */

import type { Alert } from "../../../../engine/engine.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Kept, Miss, Output } from "../../../../runtime/output.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { Runtime } from "../../../../runtime/runtime.ts";
import type { PatternState, RuntimeState } from "../../../../runtime/saved-state.ts";
import { deltaText } from "../../delta-text.ts";
import { laneOf } from "../lanes.ts";
import type { PartReceipt, Receipt } from "../peers/questions.ts";
import type { Entry, Input } from "../records.ts";

export interface Sink {
  delta(entry: Entry, text: string): void;
  truncated(entry: Entry, event: EventRef): void;
}

/** With the kept events of each lane, all that is needed to go on. Part of the stored format. */
export interface SavedHeader {
  readonly entries: readonly Entry[];
  readonly damaged: readonly (readonly [name: string, revision: number])[];
  readonly lanes: readonly {
    readonly name: string;
    readonly state: RuntimeState;
    readonly patterns: readonly PatternState[];
  }[];
}

export interface Saved {
  readonly header: SavedHeader;
  /** By lane. */
  readonly kept: ReadonlyMap<string, readonly Kept[]>;
  /** By pattern. */
  readonly alerts: ReadonlyMap<string, readonly Alert[]>;
}

/** How much of one record's deltas a receipt carries. */
const mostReturnedLength = 16 * 2 ** 20;

export const emptyReceipt = (): Receipt => ({ parts: [], deltas: [], truncated: [] });

export class PartitionState {
  readonly entries = new Map<string, Entry>();
  /** The revision that each pattern had when records were last lost. */
  readonly damaged = new Map<string, number>();
  private readonly lanes = new Map<string, Runtime>();
  private readonly output: Output;
  /** The receipt of the record being applied, if it is to carry deltas. */
  private returning: Receipt | undefined;
  private returnedLength = 0;
  private duplicates: IdentifiedEvent[] = [];
  private missed: [string, IdentifiedEvent, Miss][] = [];

  constructor(
    sink: Sink,
    private readonly compile: (entry: Entry) => CompiledPattern,
  ) {
    this.output = {
      delta: ({ name }, match, diff) => {
        const text = deltaText(match, diff);
        const entry = this.entries.get(name);
        if (entry) sink.delta(entry, text);
        if (this.returning) this.return(this.returning, name, text);
      },
      truncated: ({ name }, event) => {
        const entry = this.entries.get(name);
        if (entry) sink.truncated(entry, event);
        this.returning?.truncated.push({ pattern: name, ...event });
      },
      duplicate: (event) => this.duplicates.push(event),
      missed: ({ name }, event, miss) => this.missed.push([name, event, miss]),
    };
  }

  /** The wall time at which a `time` record is next needed, or Infinity. */
  get nextDeadline(): number {
    return Math.min(...[...this.lanes.values()].map((runtime) => runtime.nextDeadline));
  }

  /** The most events that are kept of any one pattern's types. */
  get mostKept(): number {
    let most = 0;
    for (const runtime of this.lanes.values())
      for (const { compiled } of runtime.patterns.values()) most = Math.max(most, runtime.keptCount(compiled.types));
    return most;
  }

  find(name: string): RunningPattern | undefined {
    return [...this.lanes.values()].find((runtime) => runtime.get(name))?.get(name);
  }

  /** The result does not change with the state, and shares only the events with it. */
  save(): Saved {
    const lanes = [...this.lanes];
    const patternsOf = (runtime: Runtime): RunningPattern[] => [...runtime.patterns.values()];
    return {
      header: {
        entries: [...this.entries.values()],
        damaged: [...this.damaged],
        lanes: lanes.map(([name, runtime]) => ({
          name,
          state: runtime.state(),
          patterns: patternsOf(runtime).map((pattern) => pattern.state()),
        })),
      },
      kept: new Map(lanes.map(([name, runtime]) => [name, runtime.keptBetween(0, runtime.nextArrival)])),
      alerts: new Map(lanes.flatMap(([, runtime]) => patternsOf(runtime).map((one) => [one.name, one.alerts()]))),
    };
  }

  /** For a state that has had no record yet. */
  *restore({ header, kept, alerts }: Saved): Pausable<void> {
    for (const entry of header.entries) this.entries.set(entry.name, entry);
    for (const [name, revision] of header.damaged) this.damaged.set(name, revision);
    for (const lane of header.lanes) {
      const patterns = lane.patterns.flatMap((state) => {
        const entry = this.entries.get(state.name);
        return entry ? { compiled: this.compile(entry), state, alerts: alerts.get(state.name) ?? [] } : [];
      });
      this.lanes.set(lane.name, yield* Runtime.restore(this.output, lane.state, patterns, kept.get(lane.name) ?? []));
    }
  }

  *apply(input: Input): Pausable<Receipt> {
    const receipt = emptyReceipt();
    this.returning = input.reply === "deltas" ? receipt : undefined;
    this.returnedLength = 0;
    switch (input.kind) {
      case "events":
        for (const { lane, events } of input.parts) receipt.parts.push(yield* this.publish(lane, events, input.at));
        if (input.newest) yield* this.followClocks(new Map(input.newest), input.at);
        break;
      case "retract": {
        const outcomes = [...this.lanes.values()].map((runtime) => runtime.retract(input.event));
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
        yield* this.change(input.entry, input.at);
    }
    this.returning = undefined;
    return receipt;
  }

  private *publish(lane: string, events: readonly IdentifiedEvent[], at: number): Pausable<PartReceipt> {
    const runtime = this.lanes.get(lane);
    if (runtime) yield* runtime.publish(events, at);
    const [duplicates, missed] = [this.duplicates.splice(0), this.missed.splice(0)];
    const positions = new Map(
      duplicates.length + missed.length > 0 ? events.map((event, index) => [event, index]) : [],
    );
    return {
      duplicates: duplicates.map((event) => positions.get(event) ?? 0),
      missed: missed.map(([name, event, miss]) => [name, positions.get(event) ?? 0, miss]),
    };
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
    const replaces = compiled !== undefined && previous?.generation === generation;
    for (const [other, runtime] of this.lanes) {
      if (!replaces || other !== lane) runtime.delete(name);
      if (runtime.patterns.size === 0) this.lanes.delete(other);
    }
    if (compiled && lane) {
      const runtime = this.lanes.get(lane) ?? new Runtime(this.output);
      this.lanes.set(lane, runtime);
      yield* runtime.put(name, compiled, { warm, now, version });
    }
    this.entries.set(name, entry);
  }

  private return(receipt: Receipt, pattern: string, text: string): void {
    this.returnedLength += text.length;
    if (this.returnedLength <= mostReturnedLength)
      receipt.deltas.push(`{"pattern":${JSON.stringify(pattern)},${text.slice(1)}`);
    else Object.assign(receipt, { deltas: [], cut: true });
  }
}
