/** What a warm pattern takes over besides the kept events, so that it repeats no alert and misses no deadline. */
import { isDeepStrictEqual } from "node:util";
import type { Clocks, RunningPattern } from "./running.ts";
import type { Work } from "./work.ts";

/** `pattern` is muted, and has read the kept events. `running` has `old` among it, and not `pattern`. */
export function* inherit(
  pattern: RunningPattern,
  old: RunningPattern | undefined,
  running: readonly RunningPattern[],
  now: number,
): Work<void> {
  const { types, query } = pattern.compiled;
  const readsAllOf = (other: RunningPattern): boolean => other.compiled.types.every((type) => types.includes(type));

  if (
    old &&
    readsAllOf(old) &&
    (old.clock ?? Number.NEGATIVE_INFINITY) >= (pattern.clock ?? Number.NEGATIVE_INFINITY)
  ) {
    pattern.adoptClocks(old.clocks());
  } else {
    // Whether the event that set its clock was live is known only to the patterns whose clock that event set too.
    const witness = running.find((other) => other.clock === pattern.clock && other.clocks().skew !== null);
    const given = old?.clocks().given ?? null;
    const clocks: Clocks = { clock: given, deadlineClock: null, given, skew: witness?.clocks().skew ?? null };
    pattern.adoptClocks(clocks);
  }
  yield* pattern.passTime(now);

  if (old && query.suppress && isDeepStrictEqual(query.partition?.fields, old.compiled.query.partition?.fields)) {
    for (const alert of old.alerts()) if (alert.ts > pattern.alertHorizon) pattern.adoptAlert(alert);
  }
}
