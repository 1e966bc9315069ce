/** The patterns as of the last commit, which is all that readers see, and those who watch them. */

import { patternNotFound } from "../../refusals.ts";
import { Watchers } from "../../watchers.ts";
import type { WorkingState } from "../writing/working-state.ts";
import type { View } from "./stored-pattern.ts";

export class Views {
  private readonly views = new Map<string, View>();
  readonly watchers = new Watchers();

  get names(): string[] {
    return [...this.views.keys()];
  }

  get(name: string): View {
    const view = this.views.get(name);
    if (!view) throw patternNotFound(name);
    return view;
  }

  update(changes: ReadonlyMap<string, View | undefined>): void {
    for (const [name, view] of changes) {
      const old = this.views.get(name);
      if (view) this.views.set(name, view);
      else this.views.delete(name);
      const deleted = old !== undefined && old.number !== view?.number;
      const grown = view !== undefined && (deleted || old?.end.position !== view.end.position);
      if (deleted) this.watchers.notifyDeleted(name);
      if (grown) this.watchers.notifyDeltas(name);
    }
  }

  /** The working state must be fresh from the disk. */
  replaceBy({ recorder }: WorkingState): void {
    const changes = new Map<string, View | undefined>(this.names.map((name) => [name, undefined]));
    for (const [name, stored] of recorder.patterns) changes.set(name, stored.view());
    this.update(changes);
  }
}
