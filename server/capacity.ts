/** The two ways in which the server shares out what it has: a quota refuses, and turns make wait. */
import { Problem } from "./problem.ts";

/** A body or a message up to this size is never refused or held back because of large ones alone. */
export const smallBytes = 128 * 1024;

/** A running total under a limit. Whoever adds must give back. */
export class Quota {
  used = 0;

  constructor(
    private readonly limit: number,
    private readonly code: string,
    private readonly what: string,
    private readonly setting: string,
  ) {}

  get exceeded(): boolean {
    return this.used > this.limit;
  }

  get farExceeded(): boolean {
    return this.used > 2 * this.limit;
  }

  get hasRoom(): boolean {
    return this.used < this.limit;
  }

  refusal(): Problem {
    return new Problem(503, this.code, `The server is at its limit of ${this.limit} ${this.what} (${this.setting}).`);
  }

  /** Takes one until `signal` aborts, or throws the refusal. */
  holdUntil(signal: AbortSignal): void {
    signal.throwIfAborted();
    if (!this.hasRoom) throw this.refusal();
    this.used++;
    signal.addEventListener("abort", () => this.used--, { once: true });
  }
}

/**
 * Lets jobs run while their weights fit a capacity, first come first served. A job heavier than the capacity runs alone.
 * Keeps one entry for each job that waits.
 */
export class Turns {
  private running = 0;
  private readonly waiting: { weight: number; start: () => void }[] = [];

  constructor(
    private readonly capacity: number,
    private readonly onLeave?: (weight: number) => void,
  ) {}

  /** Resolves when it is the caller's turn, which it must end with `leave`. */
  enter(weight: number): Promise<void> {
    return new Promise((start) => {
      this.waiting.push({ weight, start });
      this.admit();
    });
  }

  leave(weight: number): void {
    this.running -= weight;
    this.onLeave?.(weight);
    this.admit();
  }

  async run<T>(weight: number, job: () => Promise<T>): Promise<T> {
    await this.enter(weight);
    try {
      return await job();
    } finally {
      this.leave(weight);
    }
  }

  private admit(): void {
    for (let next = this.waiting[0]; next; next = this.waiting[0]) {
      if (this.running > 0 && this.running + next.weight > this.capacity) return;
      this.waiting.shift();
      this.running += next.weight;
      next.start();
    }
  }
}
