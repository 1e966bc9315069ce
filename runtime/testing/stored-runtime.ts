/**
 * A runtime over the least that a backend must store, kept as JSON. Its archive forgets each event as early as it may,
 * and a pattern's state is written only when the runtime says that it has changed.
 */
import type { CompiledPattern } from "../../patterns/compiled.ts";
import type { IdentifiedEvent } from "../events.ts";
import type { Output } from "../output.ts";
import { finish } from "../pausable.ts";
import { Runtime } from "../runtime.ts";
import type { Exclusion, PatternState, RuntimeState, SavedAlert } from "../saved-state.ts";
import { Tables } from "../tables/index.ts";

const copyOf = <Value>(value: Value): Value => JSON.parse(JSON.stringify(value));

export class StoredRuntime {
  runtime: Runtime;
  readonly tables = new Tables();
  /** While it is above 0, the archive forgets nothing. */
  openReadings = 0;
  /** How many patterns' states have been written. */
  statesWritten = 0;
  private readonly events = new Map<number, IdentifiedEvent>();
  private readonly exclusions = new Map<number, Exclusion>();
  private readonly alerts = new Map<number, SavedAlert[]>();
  private readonly patterns = new Map<string, { compiled: CompiledPattern; state: PatternState }>();
  private state: RuntimeState;
  private uncommitted: (() => void)[] = [];
  private readonly output: Output;

  constructor(output: Output) {
    const later = (write: () => void): void => void this.uncommitted.push(write);
    this.output = {
      ...output,
      kept: (events, first) => {
        for (const [at, event] of events.entries()) later(() => this.events.set(first + at, copyOf(event)));
      },
      excluded: (arrival, exclusion) => later(() => this.exclusions.set(arrival, exclusion)),
      alert: ({ serial }, alert) => later(() => this.alerts.set(serial, [...(this.alerts.get(serial) ?? []), alert])),
    };
    this.runtime = new Runtime(this.output, this.options);
    this.state = this.runtime.state();
  }

  commit(): void {
    const { runtime } = this;
    for (const write of this.uncommitted.splice(0)) write();
    for (const name of this.patterns.keys()) if (!runtime.get(name)) this.patterns.delete(name);
    for (const pattern of runtime.takeChanged()) {
      this.patterns.set(pattern.name, { compiled: pattern.compiled, state: copyOf(pattern.state()) });
      this.statesWritten++;
    }
    this.state = copyOf({ ...runtime.state(), shared: runtime.sharedState() });
    runtime.archived(runtime.nextArrival);
  }

  /** Takes back the request for which `runtime.beginUndo` was called. */
  undo(): void {
    this.runtime.undo();
    this.uncommitted = [];
  }

  sweep(): void {
    if (this.openReadings > 0) return;
    const kept = new Set(this.runtime.keptBetween(0, this.runtime.nextArrival).map(({ arrival }) => arrival));
    for (const arrival of this.events.keys()) if (!kept.has(arrival)) this.events.delete(arrival);
  }

  /** From what the last commit stored. */
  restart(): void {
    const saved = [...this.patterns.values()].map((one) => ({
      ...one,
      alerts: this.alerts.get(one.state.serial) ?? [],
    }));
    const kept = [...this.events].map(([arrival, event]) => ({
      arrival,
      event,
      exclusion: this.exclusions.get(arrival),
    }));
    this.runtime = finish(Runtime.restore(this.output, this.state, saved, kept, this.options));
  }

  private get options() {
    const read = (arrival: number): IdentifiedEvent => {
      const event = this.events.get(arrival);
      if (event === undefined)
        throw new Error(`The archive no longer has the event that arrived as number ${arrival}.`);
      return event;
    };
    return { tables: this.tables, archive: { read }, details: true, scores: true };
  }
}
