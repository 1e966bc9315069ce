/** What is stored for one pattern name: its state, its deltas, and the alerts that suppress others. */
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { SavedAlert } from "../../../../runtime/saved-state.ts";
import { DeltaLog, type DeltaSource } from "../deltas/delta-log.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { prefixes, type StateRecord, suppressionsRecord } from "../store/format.ts";
import { type SealedRecord, textOf } from "../store/record.ts";
import type { View } from "./views.ts";

export const suppressionsIn = (record: SealedRecord): SavedAlert[] =>
  suppressionsRecord.parse(JSON.parse(textOf(record)));

export const isShadow = ({ compiled }: RunningPattern): boolean => compiled.definition.status === "shadow";

const sourceOf = (pattern: RunningPattern): DeltaSource => ({
  version: pattern.version,
  shadow: isShadow(pattern) || undefined,
});

export class StoredPattern {
  readonly deltas: DeltaLog;
  /** The size of its deltas when it was last saved. */
  savedBytes: number;
  /** No record of suppressions can go before the horizon has reached this time. */
  private suppressesUntil = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly store: BufferedStore,
    readonly number: number,
    private current: RunningPattern,
    saved?: StateRecord,
  ) {
    this.deltas = new DeltaLog(store, number, sourceOf(current), saved?.deltas);
    this.savedBytes = this.deltas.state.bytes;
  }

  get pattern(): RunningPattern {
    return this.current;
  }

  replaceBy(pattern: RunningPattern): void {
    this.deltas.follow(sourceOf(pattern));
    this.current = pattern;
    this.suppressesUntil = Number.NEGATIVE_INFINITY;
  }

  /** As it is now, which may not be durable yet. */
  view(): View {
    const { number, current: live, deltas } = this;
    deltas.cut();
    const { name, version, compiled } = live;
    const { end, lastAlert } = deltas.state;
    return { name, number, version, shadow: isShadow(live), compiled, end, lastAlert, live };
  }

  save(): View {
    const pattern = this.current.state();
    const view = this.view();
    const { end, bytes } = this.deltas.state;
    this.store.put(prefixes.states.key(this.number), JSON.stringify({ pattern, deltas: { end, bytes } }));
    this.savedBytes = bytes;
    return view;
  }

  /** Removes the oldest records of suppressions, `limit` at most, while none of their alerts matters. */
  trimSuppressions(limit: number): number {
    const { serial, compiled, alertHorizon } = this.current;
    if (!compiled.query.suppress || alertHorizon < this.suppressesUntil) return 0;
    let removed = 0;
    for (const record of this.store.committed.records({ ...prefixes.suppressions.within(serial).range(), limit })) {
      this.suppressesUntil = suppressionsIn(record).reduce((latest, { ts }) => Math.max(latest, ts), alertHorizon);
      if (this.suppressesUntil > alertHorizon) break;
      this.store.remove(record.key);
      removed++;
    }
    return removed;
  }
}
