/** What each call of the backend does when its turn at the working state comes, and the limits that it must pass then. */
import type { Snapshot } from "../../../../engine/engine.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import { type RunningPattern, sameDefinition, statsOf } from "../../../../runtime/running.ts";
import type { PutOptions, Runtime } from "../../../../runtime/runtime.ts";
import type { MemoryGauge } from "../../../capacity/memory.ts";
import { Problem } from "../../../errors/problem.ts";
import type { PatternInfo, Position, Published } from "../../backend.ts";
import { patternNotFound } from "../../refusals.ts";
import { cursorOf } from "../deltas/cursor.ts";
import type { View } from "../patterns/stored-pattern.ts";
import type { Recorder, Returned } from "./recorder.ts";
import type { WorkingState } from "./working-state.ts";

/** Deadlines that give more than this pass in several commits. */
const deadlineBytes = 2 ** 20;

/** Work that has no need to pause. */
export function* atOnce<Result>(action: () => Result): Pausable<Result> {
  const result = action();
  yield;
  return result;
}

export function positionOf({ state: { version, clock }, end }: View): Position {
  return { version, cursor: cursorOf(end), clock };
}

export function infoOf(name: string, { state, held, compiled, end }: View): PatternInfo {
  const { definition, plan } = compiled;
  const warnings = [...compiled.warnings, ...(state.warnings ?? [])];
  const stats = statsOf(compiled, state, held);
  return { name, version: state.version, definition, plan, warnings, stats, cursor: cursorOf(end) };
}

export function currentInfo(working: WorkingState, name: string): PatternInfo {
  const view = working.view(name);
  if (!view) throw patternNotFound(name);
  return infoOf(name, view);
}

export function isRegistered({ runtime }: WorkingState, name: string, compiled: CompiledPattern): boolean {
  const old = runtime.get(name);
  return old !== undefined && sameDefinition(old.compiled, compiled);
}

export function* put(
  working: WorkingState,
  name: string,
  compiled: CompiledPattern,
  options: PutOptions,
): Pausable<PatternInfo> {
  yield* working.put(name, compiled, options);
  return currentInfo(working, name);
}

export function* publishReturning(
  { runtime, recorder }: WorkingState,
  events: readonly IdentifiedEvent[],
  now: number,
): Pausable<Published> {
  const returned: Returned = { deltas: [], truncated: [] };
  recorder.returned = returned;
  return { ...(yield* runtime.publish(events, now)), ...returned };
}

export function snapshot(working: WorkingState, name: string): Pausable<{ position: Position; snapshot: Snapshot }> {
  const view = working.view(name);
  const pattern = working.runtime.get(name);
  if (!view || !pattern) throw patternNotFound(name);
  return atOnce(() => ({ position: positionOf(view), snapshot: pattern.snapshot() }));
}

/** `now` is when the job was queued, since the requests behind it may have come in time. May leave some due. */
export function* passDeadlines(runtime: Runtime, recorder: Recorder, now: number): Pausable<void> {
  for (const pause of runtime.passTime(now)) {
    if (recorder.deltaBytes > deadlineBytes) return;
    yield pause;
  }
}

export function assertExist(runtime: Runtime, names: readonly string[]): void {
  for (const name of names) if (!runtime.get(name)) throw patternNotFound(name);
}

export function assertRoomForPattern({ patterns }: Runtime, maxPatterns: number): void {
  if (patterns.size < maxPatterns) return;
  const detail = `The server is at its limit of ${maxPatterns} patterns (maxPatterns). Delete one, or raise the limit.`;
  throw new Problem(409, "too_many_patterns", detail);
}

/** The events in memory that are of the pattern's types, whether or not they fit a step. */
export function keptFor(runtime: Runtime, { types }: CompiledPattern): number {
  return runtime.keptCount(types);
}

/** Of the patterns that share events, the first is the one for which they are kept. */
function longestFirst({ patterns }: Runtime): RunningPattern[] {
  return [...patterns.values()].sort((a, b) => b.compiled.retention - a.compiled.retention || 0);
}

/** Call it when the heap is full. Lets in a request that makes room for itself, so that a stream can go on. */
export function assertMakesRoom(runtime: Runtime, events: readonly IdentifiedEvent[], heap: MemoryGauge): void {
  let net = 0;
  for (const growth of runtime.growthOf(events).values()) net += growth;
  // Events are counted, not weighed, so larger ones could go on taking the place of as many smaller ones.
  if (net <= 0 && (net <= -10 * events.length || !heap.isOverfull)) return;

  const [most] = longestFirst(runtime)
    .map(({ name, compiled }) => ({ name, kept: keptFor(runtime, compiled), retention: compiled.retention }))
    .sort((a, b) => b.kept - a.kept);
  if (most === undefined || most.kept < events.length) throw heap.refusal();
  const cause = `The pattern ${JSON.stringify(most.name)} keeps the most events, ${most.kept}`;
  throw heap.refusal(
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
    const held = keptFor(runtime, compiled);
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
