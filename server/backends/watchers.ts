/** Those who wait for a pattern's deltas, by the pattern's name. Keeps one entry for each until it stops watching. */
import type { Watcher } from "./backend.ts";

export class Watchers {
  private readonly byName = new Map<string, Set<Watcher>>();

  /** Returns the function that stops watching. */
  add(name: string, watcher: Watcher): () => void {
    const watchers = this.byName.get(name) ?? new Set();
    this.byName.set(name, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.byName.delete(name);
    };
  }

  notifyDeltas(name: string): void {
    for (const watcher of this.byName.get(name) ?? []) watcher.onDeltas();
  }

  /** One that starts to watch during this call is watching a later pattern of that name, and is not told. */
  notifyDeleted(name: string): void {
    for (const watcher of [...(this.byName.get(name) ?? [])]) watcher.onDeleted();
  }
}
