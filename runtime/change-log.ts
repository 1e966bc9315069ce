/**
 * Which patterns have a state of their own that has changed: since a backend last stored them, and since the request
 * in hand began, so that it can be taken back. It keeps one entry for each such pattern.
 */
import type { RunningPattern } from "./running.ts";

export class ChangeLog {
  /** A pattern need not tell of a second change while this is the same. */
  period = 0;
  private readonly unsaved = new Set<RunningPattern>();
  private undos: Map<RunningPattern, () => void> | undefined = undefined;

  /** Before the change. */
  note(pattern: RunningPattern): void {
    this.unsaved.add(pattern);
    if (this.undos !== undefined && !this.undos.has(pattern)) this.undos.set(pattern, pattern.restorer());
  }

  forget(pattern: RunningPattern): void {
    this.unsaved.delete(pattern);
  }

  takeUnsaved(): RunningPattern[] {
    const patterns = [...this.unsaved];
    this.unsaved.clear();
    this.period++;
    return patterns;
  }

  beginUndo(): void {
    this.undos = new Map();
    this.period++;
  }

  /** Returns, for each pattern that has changed since `beginUndo`, the function that takes that back. */
  endUndo(): Iterable<() => void> {
    const undos = this.undos?.values() ?? [];
    this.undos = undefined;
    return undos;
  }
}
