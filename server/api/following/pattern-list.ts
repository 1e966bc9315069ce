/**
 * The registered patterns, for all who follow them. Keeps one copy of the list while anyone watches, and reads it again
 * once after each change, however many ask.
 */
import type { Backend, CurrentPattern } from "../../backends/backend.ts";

export type PatternsByName = ReadonlyMap<string, CurrentPattern>;

export class PatternList {
  private readonly listeners = new Set<() => void>();
  private unwatch: (() => void) | undefined;
  private copy: Promise<PatternsByName> | undefined;

  constructor(private readonly backend: Pick<Backend, "currentPatterns" | "watchPatterns">) {}

  /** Returns the function that stops watching. */
  watch(onChange: () => void): () => void {
    this.unwatch ??= this.backend.watchPatterns(() => {
      this.copy = undefined;
      for (const listener of this.listeners) listener();
    });
    this.listeners.add(onChange);
    return () => {
      if (!this.listeners.delete(onChange) || this.listeners.size > 0) return;
      this.unwatch?.();
      this.unwatch = this.copy = undefined;
    };
  }

  /** Call it only while watching. Each cursor is the end of the deltas at some moment of that version. */
  cached(): Promise<PatternsByName> {
    this.copy ??= this.fresh().catch((error: unknown) => {
      this.copy = undefined;
      throw error;
    });
    return this.copy;
  }

  async fresh(): Promise<PatternsByName> {
    return new Map((await this.backend.currentPatterns()).map((pattern) => [pattern.name, pattern]));
  }
}
