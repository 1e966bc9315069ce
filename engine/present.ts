/** For what the structure guarantees to be there. */
export function present<Value>(value: Value | undefined | null): Value {
  if (value === undefined || value === null) throw new RangeError("The engine lost track of its own state.");
  return value;
}
