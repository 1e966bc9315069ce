/** The limits that a job must pass when it begins, and the refusals that name what holds the most. */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Largest } from "../../../../runtime/memory.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import type { MemoryGauge } from "../../../capacity/memory.ts";
import { Problem } from "../../../errors/problem.ts";
import { patternNotFound } from "../../refusals.ts";

/** A key is worth naming if it has this share of the events of the largest pattern. */
const busyShare = 0.01;

/** Finding it visits every key, so refusals in a row share one answer. */
const lastLargest = new WeakMap<Runtime, { readonly moment: string; readonly largest: Largest }>();

function largestOf(runtime: Runtime): Largest {
  const moment = [runtime.nextArrival, runtime.nextSerial, runtime.patterns.size, runtime.keptCount()].join();
  const last = lastLargest.get(runtime);
  const largest = last?.moment === moment ? last.largest : runtime.largest();
  lastLargest.set(runtime, { moment, largest });
  return largest;
}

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

  throw memoryRefusal(runtime, memory, events.length);
}

/** Names the pattern that keeps the most events, if those are at least `fewest`, and a key that has many of them. */
export function memoryRefusal(runtime: Runtime, memory: MemoryGauge, fewest: number): Problem {
  const { pattern, key } = largestOf(runtime);
  if (pattern === undefined || pattern.events < fewest) return memory.refusal();
  const values = key?.fields.map((field, index) => `${field} = ${JSON.stringify(key.values[index]).slice(0, 100)}`);
  const busy =
    key && key.events >= busyShare * pattern.events ? ` The key ${values?.join(", ")} has ${key.events} events.` : "";
  const advice = Number.isFinite(runtime.get(pattern.name)?.compiled.retention)
    ? `.${busy} Move the clock forward, shorten the pattern's window or delete it`
    : `, and has no "within".${busy} Give the pattern a window or delete it`;
  return memory.refusal(
    `The pattern ${JSON.stringify(pattern.name)} keeps the most events, ${pattern.events}${advice}`,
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
