/** What is stored for one pattern name: its definition, its state, its deltas, and the alerts that suppress others. */
import type { Alert } from "../../../../engine/engine.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { PatternState, RunningPattern } from "../../../../runtime/running.ts";
import type { Place } from "../deltas/cursor.ts";
import { DeltaLog } from "../deltas/delta-log.ts";
import { alertsRecord, prefixes, type StateRecord } from "../store/format.ts";
import { textOf, type Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";

/** A pattern as readers may see it. Holds no engine, so that a working state can be freed while its views are in use. */
export interface View {
  readonly number: number;
  readonly compiled: CompiledPattern;
  readonly state: PatternState;
  readonly held: number;
  readonly end: Place;
}

const alertsIn = (text: string): Alert[] => alertsRecord.parse(JSON.parse(text));

export function storedAlerts(store: Store, serial: number): Alert[] {
  return Array.from(store.records(prefixes.alerts.within(serial).range()), (record) => alertsIn(textOf(record))).flat();
}

export class StoredPattern {
  readonly deltas: DeltaLog;
  private savedSerial: number | undefined;
  private savedRevision: number;

  constructor(
    readonly number: number,
    /** The current version. */
    public pattern: RunningPattern,
    saved?: StateRecord,
  ) {
    this.deltas = new DeltaLog(number, saved?.deltas);
    this.savedSerial = saved?.pattern.serial;
    this.savedRevision = pattern.revision;
  }

  view(): View {
    const { number, pattern, deltas } = this;
    return { number, compiled: pattern.compiled, state: pattern.state(), held: pattern.held, end: deltas.end };
  }

  /** Writes what has changed, and returns the new view if anything had. */
  save(writes: Writes): View | undefined {
    const { number, pattern, deltas } = this;
    deltas.cut(writes);
    if (pattern.serial !== this.savedSerial) {
      writes.put(prefixes.definitions.key(number), JSON.stringify(pattern.compiled.definition));
    } else if (pattern.revision === this.savedRevision && !deltas.changed) return undefined;

    const view = this.view();
    const state = { pattern: view.state, deltas: { end: deltas.end, bytes: deltas.bytes } };
    writes.put(prefixes.states.key(number), JSON.stringify(state));
    this.savedSerial = pattern.serial;
    this.savedRevision = pattern.revision;
    deltas.changed = false;
    return view;
  }

  /** Removes the oldest records of alerts, `limit` at most, while none of their alerts matters. */
  trimAlerts(store: Store, writes: Writes, limit: number): number {
    const { serial, compiled, alertHorizon } = this.pattern;
    if (!compiled.query.suppress) return 0;
    let removed = 0;
    for (const record of store.records({ ...prefixes.alerts.within(serial).range(), limit })) {
      if (alertsIn(textOf(record)).some(({ ts }) => ts > alertHorizon)) break;
      writes.remove(record.key);
      removed++;
    }
    return removed;
  }
}
