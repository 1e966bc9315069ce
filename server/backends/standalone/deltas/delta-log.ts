/**
 * The writing end of one pattern's deltas and their details. Keeps at most one chunk in the heap, and no index: trimming
 * reads the oldest records back from the store.
 */
import { type Cause, DetailsDraft, detailsHeaderOf } from "../alerts/details.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { type KeyPrefix, prefixes, type StateRecord } from "../store/format.ts";
import { type ChunkHeader, headerOf } from "./chunk.ts";
import { newEpoch, type Place } from "./cursor.ts";

/** What appending changes. */
export interface DeltaLogState {
  /** After the last entry that has been cut. */
  end: Place;
  /** Of the records that are kept. */
  bytes: number;
  /** The alert number of its last delta, or -1. */
  lastAlert: number;
  /** The chunk that is being written: how many entries it has, their lines, and their details. */
  entries: number;
  text: string;
  details: DetailsDraft;
}

export type DeltaSource = Pick<ChunkHeader, "version" | "shadow">;

const chunkLength = 32 * 1024;
/** What a record takes on disk besides its value. */
const recordOverhead = 48;

export class DeltaLog {
  state: DeltaLogState;
  /** Its deltas before this alert number have been trimmed. */
  private keptFrom = 0;
  private readonly chunks: KeyPrefix;
  private readonly details: KeyPrefix;
  private readonly epoch = newEpoch();
  /** No record is older. */
  private oldestTime = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly store: BufferedStore,
    private readonly number: number,
    private source: DeltaSource,
    saved?: StateRecord["deltas"],
  ) {
    this.chunks = prefixes.deltas.within(number);
    this.details = prefixes.details.within(number);
    const { end, bytes } = saved ?? { end: { epoch: this.epoch, position: 0 }, bytes: 0 };
    const [first] = store.committed.keys({ ...this.details.range(), limit: 1 });
    const [last] = store.committed.records({ ...this.details.downFrom(), limit: 1 });
    const lastAlert = last ? detailsHeaderOf(last).last : -1;
    if (first !== undefined) this.keptFrom = this.details.numberOf(first);
    this.state = { end, bytes, lastAlert, entries: 0, text: "", details: new DetailsDraft() };
  }

  /** None of its deltas before this alert number is kept. */
  get firstKeptAlert(): number {
    return this.state.lastAlert < 0 ? Number.POSITIVE_INFINITY : this.keptFrom;
  }

  /** To undo what is appended afterwards, make this its `state` again, and take back the writes. O(1). */
  savepoint(): DeltaLogState {
    return { ...this.state, details: this.state.details.copy() };
  }

  /** Later entries are those of another version. */
  follow(source: DeltaSource): void {
    this.cut();
    this.source = source;
  }

  /** Returns whether the delta begins a group of details. */
  appendDelta(entry: string, alert: number, cause: Cause, values: string): boolean {
    this.append(entry);
    if (this.state.lastAlert < 0) this.keptFrom = alert;
    this.state.lastAlert = alert;
    return this.state.details.add(alert, this.state.entries - 1, cause, values);
  }

  append(entry: string): void {
    const { state } = this;
    if (state.text.length >= chunkLength || state.details.text.length >= chunkLength) this.cut();
    state.text += `\n${entry}`;
    state.entries++;
  }

  /** Turns the entries so far into records. */
  cut(): void {
    const { state, store, epoch } = this;
    if (state.entries === 0) return;
    const header: ChunkHeader = { after: state.end, epoch, ...this.source, time: Date.now() };
    const position = state.end.position + state.entries;
    state.end = { epoch, position };
    state.bytes += recordOverhead + store.put(this.chunks.key(position), JSON.stringify(header) + state.text);
    const detailBytes = state.details.write(store.writes, this.number, position);
    if (detailBytes > 0) state.bytes += recordOverhead + detailBytes;
    state.entries = 0;
    state.text = "";
    state.details = new DetailsDraft();
    this.oldestTime = Math.min(this.oldestTime, header.time);
  }

  /** Removes the oldest chunks, `limit` at most, while they are older than `time` or the log is larger than `bytes`. */
  trim(keep: { time: number; bytes: number }, limit: number): number {
    const { state, store } = this;
    if (state.bytes === 0 || (state.bytes <= keep.bytes && this.oldestTime >= keep.time)) return 0;
    let removed = 0;
    for (const record of store.committed.records({ ...this.chunks.range(), limit })) {
      if (state.bytes <= keep.bytes) {
        this.oldestTime = headerOf(record).time;
        if (this.oldestTime >= keep.time) break;
      }
      store.remove(record.key);
      state.bytes -= recordOverhead + record.value.length;
      this.removeDetails(this.chunks.numberOf(record.key));
      removed++;
    }
    return removed;
  }

  /** Those of the oldest chunk, which ends at this position. A chunk of truncations alone has none. */
  private removeDetails(end: number): void {
    const [record] = this.store.committed.records({ ...this.details.range(this.keptFrom), limit: 1 });
    const header = record && detailsHeaderOf(record);
    if (!record || header?.end !== end) return;
    this.store.remove(record.key);
    if (!header.upgraded) this.state.bytes -= recordOverhead + record.value.length;
    this.keptFrom = header.last + 1;
  }
}
