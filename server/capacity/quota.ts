import { Problem } from "../errors/problem.ts";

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
