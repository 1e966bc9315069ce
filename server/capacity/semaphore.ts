/**
 * Lets jobs run while their weights fit a capacity, first come first served. A job heavier than the capacity runs alone.
 * Keeps one entry for each job that waits.
 */
export class Semaphore {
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
