/** All stored patterns, with their definitions and versions. Saving visits only those that have changed. */
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { PatternVersion } from "../../backend.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { type KeyPrefix, prefixes, type StateRecord } from "../store/format.ts";
import { textOf, type Writes } from "../store/record.ts";
import type { Store } from "../store/store.ts";
import { StoredPattern } from "./stored-pattern.ts";
import type { View } from "./views.ts";

const versionsKept = 100;

export function writeVersion(writes: Writes, number: number, record: PatternVersion): void {
  const prefix = prefixes.versions.within(number);
  writes.put(prefix.key(record.version), JSON.stringify(record));
  if (record.version > versionsKept) writes.remove(prefix.key(record.version - versionsKept));
}

/** Newest first. */
export function versionsOf(store: Store, { number, version }: View): PatternVersion[] {
  return Array.from(store.records(prefixes.versions.within(number).downFrom(version)), (one) =>
    JSON.parse(textOf(one)),
  );
}

export class StoredPatterns {
  /** Whether one was put or deleted since the last save. */
  listChanged = false;
  private readonly byName = new Map<string, StoredPattern>();
  private readonly changed = new Set<StoredPattern>();
  private deleted: string[] = [];
  private unused: KeyPrefix[] = [];
  private savedBytes = 0;

  constructor(private readonly store: BufferedStore) {}

  get all(): StoredPattern[] {
    return [...this.byName.values()];
  }

  /** Of all their deltas. */
  get deltaBytes(): number {
    let bytes = this.savedBytes;
    for (const { deltas, savedBytes } of this.changed) bytes += deltas.state.bytes - savedBytes;
    return bytes;
  }

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  get(name: string): StoredPattern | undefined {
    return this.byName.get(name);
  }

  /** Its state or its deltas have changed. */
  touch(stored: StoredPattern): void {
    this.changed.add(stored);
  }

  touchVersions(patterns: readonly RunningPattern[]): void {
    for (const { name } of patterns) {
      const stored = this.byName.get(name);
      if (stored) this.changed.add(stored);
    }
  }

  restore(number: number, pattern: RunningPattern, record: StateRecord): void {
    this.byName.set(pattern.name, new StoredPattern(this.store, number, pattern, record));
    this.savedBytes += record.deltas.bytes;
  }

  /** A version that the runtime has just started. */
  put(pattern: RunningPattern, by: string | null): StoredPattern {
    const { name, version, serial, compiled } = pattern;
    const old = this.byName.get(name);
    if (old) this.unused.push(prefixes.suppressions.within(old.pattern.serial));
    old?.replaceBy(pattern);
    const stored = old ?? new StoredPattern(this.store, serial, pattern);
    const { definition } = compiled;
    this.store.put(prefixes.definitions.key(stored.number), JSON.stringify(definition));
    writeVersion(this.store.writes, stored.number, { version, definition, at: Date.now(), by });
    this.byName.set(name, stored);
    this.changed.add(stored);
    this.listChanged = true;
    return stored;
  }

  delete(name: string): void {
    const stored = this.byName.get(name);
    if (!stored) return;
    const { number, pattern } = stored;
    this.store.remove(prefixes.definitions.key(number));
    this.store.remove(prefixes.states.key(number));
    for (const prefix of [prefixes.deltas, prefixes.details, prefixes.versions])
      this.unused.push(prefix.within(number));
    this.unused.push(prefixes.suppressions.within(pattern.serial));
    this.byName.delete(name);
    this.changed.delete(stored);
    this.savedBytes -= stored.savedBytes;
    this.deleted.push(name);
    this.listChanged = true;
  }

  /** Turns the deltas so far into records. */
  cut(): void {
    for (const { deltas } of this.changed) deltas.cut();
  }

  /** Returns the new views, and the prefixes whose records can go once this commit is over. */
  save(): { views: Map<string, View | undefined>; unused: KeyPrefix[] } {
    const { unused } = this;
    this.cut();
    this.savedBytes = this.deltaBytes;
    const views = new Map<string, View | undefined>(this.deleted.map((name) => [name, undefined]));
    for (const stored of this.changed) views.set(stored.pattern.name, stored.save());
    this.changed.clear();
    this.deleted = [];
    this.unused = [];
    this.listChanged = false;
    return { views, unused };
  }
}
