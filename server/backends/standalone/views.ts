/** The patterns as of the last commit, which is all that readers see, and those who watch them. */

import type { Watcher } from "../backend.ts";
import { patternNotFound } from "../refusals.ts";
import type { View } from "./book.ts";
import type { Ledger } from "./ledger.ts";

export class Views {
  private readonly views = new Map<string, View>();
  private readonly watchers = new Map<string, Set<Watcher>>();

  get names(): string[] {
    return [...this.views.keys()];
  }

  get(name: string): View {
    const view = this.views.get(name);
    if (!view) throw patternNotFound(name);
    return view;
  }

  watch(name: string, watcher: Watcher): () => void {
    const watchers = this.watchers.get(name) ?? new Set();
    this.watchers.set(name, watchers.add(watcher));
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.watchers.delete(name);
    };
  }

  update(changes: ReadonlyMap<string, View | undefined>): void {
    for (const [name, view] of changes) {
      const old = this.views.get(name);
      if (view) this.views.set(name, view);
      else this.views.delete(name);
      const deleted = old !== undefined && old.number !== view?.number;
      const grown = view !== undefined && (deleted || old?.end.position !== view.end.position);
      if (deleted) for (const watcher of [...(this.watchers.get(name) ?? [])]) watcher.onDeleted();
      if (grown) for (const watcher of this.watchers.get(name) ?? []) watcher.onDeltas();
    }
  }

  /** The ledger must be fresh from the disk. */
  replaceBy({ journal }: Ledger): void {
    const changes = new Map<string, View | undefined>(this.names.map((name) => [name, undefined]));
    for (const [name, book] of journal.books) changes.set(name, book.view());
    this.update(changes);
  }
}
