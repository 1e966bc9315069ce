/** Those who wait for a pattern's deltas, or for changes to patterns. Keeps one entry for each until it stops watching. */
import type { Watcher } from "./backend.ts";

export class Watchers {
  private readonly byName = new Map<string, Set<Watcher>>();
  private readonly ofPatterns = new Set<{ readonly onChange: () => void }>();

  /** These two return the function that stops watching. */
  addForPatterns(onChange: () => void): () => void {
    const watcher = { onChange };
    this.ofPatterns.add(watcher);
    return () => void this.ofPatterns.delete(watcher);
  }

  add(name: string, watcher: Watcher): () => void {
    const watchers = this.byName.get(name) ?? new Set();
    this.byName.set(name, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.byName.delete(name);
    };
  }

  /** A pattern was registered, replaced or deleted. */
  notifyPatterns(): void {
    for (const { onChange } of [...this.ofPatterns]) onChange();
  }

  notifyDeltas(name: string): void {
    for (const watcher of this.byName.get(name) ?? []) watcher.onDeltas();
  }

  /** One that starts to watch during this call is watching a later pattern of that name, and is not told. */
  notifyDeleted(name: string): void {
    for (const watcher of [...(this.byName.get(name) ?? [])]) watcher.onDeleted();
  }
}
