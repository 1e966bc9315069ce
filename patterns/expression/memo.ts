/** Remembers the results of a pure function, and forgets them all at `capacity`, so that input cannot grow it. */
export function memo<Input, Result extends NonNullable<unknown> | null>(
  capacity: number,
  compute: (input: Input) => Result,
): (input: Input) => Result {
  const known = new Map<Input, Result>();
  return (input) => {
    const remembered = known.get(input);
    if (remembered !== undefined) return remembered;
    if (known.size >= capacity) known.clear();
    const result = compute(input);
    known.set(input, result);
    return result;
  };
}
