/** Things that queries share, by a name that is equal for equal work. Each is kept while some query uses it. */
export class Registry<Value> {
  private readonly entries = new Map<string, { readonly value: Value; users: number }>();

  constructor(private readonly close: (value: Value) => void = () => {}) {}

  get size(): number {
    return this.entries.size;
  }

  *values(): Generator<Value, void> {
    for (const { value } of this.entries.values()) yield value;
  }

  /** Adds to `releases` the function that lets go of it. */
  acquire(name: string, make: () => Value, releases: (() => void)[]): Value {
    const entry = this.entries.get(name) ?? { value: make(), users: 0 };
    this.entries.set(name, entry);
    entry.users++;
    releases.push(() => {
      if (--entry.users > 0) return;
      this.entries.delete(name);
      this.close(entry.value);
    });
    return entry.value;
  }
}
