/**
 * The rows of one table, from one whole replacement until the next, with every change in between.
 * Each key has a slot, which is its place in the order of pages. A changed row keeps its earlier values until
 * `dropBefore` passes the change. Changing a row is O(1), and so is a lookup, but for a search among that row's own versions.
 */
import type { Key } from "../../engine/query.ts";
import { type Address, ipv4Text } from "../../patterns/addresses.ts";
import { NetworkIndex } from "./networks.ts";
import { bytesOfRow, comparedKey, type Fields, type RowChange, type RowKey, type TableRow } from "./rows.ts";
import { Versions } from "./versions.ts";

/** What is left to do once no reader is older than a change. */
interface Expiry {
  readonly revision: number;
  readonly slot: number;
  /** The size of the value that was replaced. */
  readonly bytes: number;
  /** The revision of the single-row change that was replaced. */
  readonly replaced: number | undefined;
  next: Expiry | undefined;
}

/** What it takes to remember one change, apart from the row. */
export const versionBytes = 280;

export class TableContent {
  private readonly slots = new Map<Key, number>();
  private readonly keys: RowKey[] = [];
  /** Undefined where the row is removed. */
  private readonly fields: (Fields | undefined)[] = [];
  private readonly freeSlots: number[] = [];
  private readonly networks = new NetworkIndex();
  private readonly versions = new Map<number, Versions<Fields | undefined>>();
  private firstExpiry: Expiry | undefined;
  private lastExpiry: Expiry | undefined;
  private changedAt = 0;
  private rowBytes = 0;

  // A backend stores each change. These say when it may delete one.
  /** For each slot that a single-row change set last, its revision. */
  private readonly setBy = new Map<number, number>();
  /** The slots that only single-row changes name. The removal of any other must stay stored, to undo the row. */
  private readonly onlySingly = new Set<number>();
  /** The revisions of changes of many rows, which stay stored as long as this content. */
  private readonly batches: number[] = [];

  /** How many rows were changed in batches. */
  batchedRows = 0;
  rowCount = 0;
  /** An estimate of the memory that replaced and removed rows still take. */
  oldBytes = 0;

  /** `keyField` is undefined for a table that was made of bare keys, or of no rows. */
  constructor(public keyField: string | undefined) {}

  /** An estimate of the memory that the current rows take. */
  get bytes(): number {
    return this.rowBytes + this.networks.bytes;
  }

  get slotCount(): number {
    return this.keys.length;
  }

  /** Adds one of the first rows. False if its key is taken. */
  add({ key, fields }: TableRow): boolean {
    const compared = comparedKey(key);
    if (this.slots.has(compared)) return false;
    this.rowBytes += bytesOfRow(key, fields);
    this.fields[this.newSlot(compared, key)] = fields;
    this.rowCount++;
    return true;
  }

  change(rows: readonly RowChange[], revision: number): void {
    const single = rows.length === 1;
    for (const row of rows) this.changeRow(row, revision, single);
    this.changedAt = revision;
    if (single) return;
    this.batches.push(revision);
    this.batchedRows += rows.length;
  }

  fieldsOf(key: Key, revision: number): Fields | undefined {
    const slot = this.slots.get(key);
    return slot === undefined ? undefined : this.fieldsAt(slot, revision);
  }

  holds(address: Address, revision: number): boolean {
    if (typeof address === "number" && this.fieldsOf(ipv4Text(address), revision) !== undefined) return true;
    return this.networks.some(address, (slot) => this.fieldsAt(slot, revision) !== undefined);
  }

  /** One of the current keys that are ranges of addresses. */
  firstRange(): RowKey | undefined {
    for (const slot of this.networks.rangeSlots()) if (this.fields[slot] !== undefined) return this.keys[slot];
    return undefined;
  }

  /** The current row with this key. */
  row(key: RowKey): TableRow | undefined {
    const slot = this.slots.get(comparedKey(key));
    return slot === undefined ? undefined : this.rowIn(slot);
  }

  /** The current row in this slot. */
  rowIn(slot: number): TableRow | undefined {
    const key = this.keys[slot];
    const fields = this.fields[slot];
    return key === undefined || fields === undefined ? undefined : { key, fields };
  }

  *rows(): Generator<TableRow> {
    for (let slot = 0; slot < this.keys.length; slot++) {
      const row = this.rowIn(slot);
      if (row !== undefined) yield row;
    }
  }

  /** Frees what no revision from this one on sees. Adds the revisions that need no longer be stored to `unneeded`. */
  dropBefore(revision: number, unneeded: number[]): void {
    for (let expiry = this.firstExpiry; expiry !== undefined && expiry.revision <= revision; expiry = expiry.next) {
      this.firstExpiry = expiry.next;
      this.oldBytes -= expiry.bytes;
      if (expiry.replaced !== undefined) unneeded.push(expiry.replaced);
      const versions = this.versions.get(expiry.slot);
      versions?.dropBefore(expiry.revision);
      if (versions?.size !== 1) continue;
      this.versions.delete(expiry.slot);
      if (this.fields[expiry.slot] !== undefined || !this.onlySingly.has(expiry.slot)) continue;
      this.freeSlot(expiry.slot);
      unneeded.push(expiry.revision);
    }
    if (this.firstExpiry === undefined) this.lastExpiry = undefined;
  }

  /** The revisions of the changes to this content that are still stored. */
  *storedRevisions(): Generator<number> {
    for (let expiry = this.firstExpiry; expiry !== undefined; expiry = expiry.next) {
      if (expiry.replaced !== undefined) yield expiry.replaced;
    }
    yield* this.setBy.values();
    yield* this.batches;
  }

  private fieldsAt(slot: number, revision: number): Fields | undefined {
    const versions = revision >= this.changedAt ? undefined : this.versions.get(slot);
    return versions === undefined ? this.fields[slot] : versions.at(revision);
  }

  private changeRow({ key, fields }: RowChange, revision: number, single: boolean): void {
    const compared = comparedKey(key);
    let slot = this.slots.get(compared);
    if (slot === undefined) {
      slot = this.newSlot(compared, key);
      this.onlySingly.add(slot);
    }
    const old = this.rowIn(slot);
    const oldBytes = old === undefined ? 0 : bytesOfRow(old.key, old.fields);
    this.rowBytes += (fields === undefined ? 0 : bytesOfRow(key, fields)) - oldBytes;
    this.rowCount += Number(fields !== undefined) - Number(old !== undefined);
    this.keys[slot] = key;
    this.fields[slot] = fields;

    const versions = this.versions.get(slot) ?? new Versions(0, old?.fields);
    versions.add(revision, fields);
    this.versions.set(slot, versions);
    this.queue({ revision, slot, bytes: oldBytes + versionBytes, replaced: this.setBy.get(slot), next: undefined });
    if (single) this.setBy.set(slot, revision);
    else {
      this.setBy.delete(slot);
      this.onlySingly.delete(slot);
    }
  }

  private queue(expiry: Expiry): void {
    if (this.lastExpiry === undefined) this.firstExpiry = expiry;
    else this.lastExpiry.next = expiry;
    this.lastExpiry = expiry;
    this.oldBytes += expiry.bytes;
  }

  private newSlot(compared: Key, key: RowKey): number {
    const slot = this.freeSlots.pop() ?? this.keys.length;
    this.slots.set(compared, slot);
    this.keys[slot] = key;
    this.networks.add(key, slot);
    return slot;
  }

  private freeSlot(slot: number): void {
    const key = this.keys[slot] ?? "";
    this.slots.delete(comparedKey(key));
    this.networks.remove(key, slot);
    this.keys[slot] = "";
    this.setBy.delete(slot);
    this.onlySingly.delete(slot);
    this.freeSlots.push(slot);
  }
}
