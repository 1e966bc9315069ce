/** Lets tasks sleep until another says that their shared state has changed. Wait in a loop that checks the state. */
export class Wakeup {
  private sleepers: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve));
  }

  notify(): void {
    if (this.sleepers.length === 0) return;
    for (const wake of this.sleepers.splice(0)) wake();
  }
}
