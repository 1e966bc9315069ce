/** The limits that a job must pass when it begins, and the refusals that name what holds the most. */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import type { MemoryGauge } from "../../../capacity/memory.ts";
import { Problem } from "../../../errors/problem.ts";
import { patternNotFound } from "../../refusals.ts";

export function assertExist(runtime: Runtime, names: readonly string[]): void {
  for (const name of names) if (!runtime.get(name)) throw patternNotFound(name);
}

export function assertRoomForPattern({ patterns }: Runtime, maxPatterns: number): void {
  if (patterns.size < maxPatterns) return;
  const detail = `The server is at its limit of ${maxPatterns} patterns (maxPatterns). Delete one, or raise the limit.`;
  throw new Problem(409, "too_many_patterns", detail);
}

/** Of the patterns that share events, the first is the one for which they are kept. */
function longestFirst({ patterns }: Runtime): RunningPattern[] {
  return [...patterns.values()].sort((a, b) => b.compiled.retention - a.compiled.retention || 0);
}

/** Call it when memory is full. Lets in a request that makes room for itself, so that a stream can go on. */
export function assertMakesRoom(runtime: Runtime, events: readonly IdentifiedEvent[], memory: MemoryGauge): void {
  let net = 0;
  for (const growth of runtime.growthOf(events).values()) net += growth;
  // Events are counted, not weighed, so larger ones could go on taking the place of as many smaller ones.
  if (net <= 0 && (net <= -10 * events.length || !memory.isOverfull)) return;

  const [most] = longestFirst(runtime)
    .map(({ name, compiled }) => ({ name, kept: runtime.keptCount(compiled.types), retention: compiled.retention }))
    .sort((a, b) => b.kept - a.kept);
  if (most === undefined || most.kept < events.length) throw memory.refusal();
  const cause = `The pattern ${JSON.stringify(most.name)} keeps the most events, ${most.kept}`;
  throw memory.refusal(
    Number.isFinite(most.retention)
      ? `${cause}. Move the clock forward, shorten its window or delete it`
      : `${cause}, and has no "within". Give it one or delete it`,
  );
}

/** A request that frees as many events as it adds is always let in. */
export function assertRoomForEvents(runtime: Runtime, events: readonly IdentifiedEvent[], limit: number): void {
  if (events.length + runtime.keptCount() <= limit) return;

  const growthOf = runtime.growthOf(events);
  for (const { name, compiled } of longestFirst(runtime)) {
    const held = runtime.keptCount(compiled.types);
    const growth = compiled.types.reduce((sum, type) => sum + (growthOf.get(type) ?? 0), 0);
    if (growth <= 0 || held + growth <= limit) continue;
    throw new Problem(
      503,
      "too_many_events_held",
      `The pattern ${JSON.stringify(name)} would hold more than ${limit} events (maxEventsHeld). Nothing was applied. ` +
        "Move the clock forward, delete the pattern or shorten its window, or raise the limit.",
    );
  }
}
