/** Reading back what a backend stored: one pass over the events for all patterns, with no match enumerated. */
import { flags } from "../engine/store/tuple.ts";
import type { CompiledPattern } from "../patterns/compiled.ts";
import type { KeptEvents } from "./kept-events.ts";
import type { Kept } from "./output.ts";
import type { PatternSet } from "./pattern-set.ts";
import type { Pausable } from "./pausable.ts";
import type { Route } from "./routes.ts";
import type { PatternState, RuntimeState, SavedAlert } from "./saved-state.ts";

export interface SavedPattern {
  readonly compiled: CompiledPattern;
  readonly state: PatternState;
  readonly alerts: readonly SavedAlert[];
}

const eventsPerStep = 512;

/** A pattern's state with what ordinary events have changed since it was taken. */
export function upToDate(state: PatternState, shared: RuntimeState["shared"]): PatternState {
  if (shared === undefined || state.shared === undefined) return state;
  const [events = 0, ...fitted] = state.shared.counts.map(([cell, then]) => (shared[cell] ?? then) - then);
  return {
    ...state,
    clock: shared[state.shared.clock] ?? null,
    skew: shared[state.shared.skew] ?? null,
    counters: { ...state.counters, events: state.counters.events + events },
    fitted: state.fitted.map((count, step) => count + (fitted[step] ?? 0)),
  };
}

function wasForgotten({ state, relation }: Route, { event, arrival, exclusion }: Kept): boolean {
  if (arrival < state.since || event.ts < relation.horizon || exclusion?.retracted === "wholly") return true;
  return state.floors.some((floor) => arrival < floor.arrival && event.ts < floor.ts);
}

/** The patterns run already. `events` are in order of arrival, and may have forgotten ones too. */
export function* restoreEvents(
  patternSet: PatternSet,
  kept: KeptEvents,
  events: Iterable<Kept>,
  areArchived: boolean,
): Pausable<void> {
  const { store } = kept.engine;
  const bySerial = new Map(patternSet.started.map((pattern) => [pattern.serial, pattern.representation.view]));
  let count = 0;
  for (const one of events) {
    const { event, arrival, exclusion } = one;
    const route = patternSet.routes.get(event.type);
    if (route !== undefined && !wasForgotten(route, one)) {
      kept.restore(route, event, arrival, exclusion ? flags.excluded : 0);
      if (exclusion) kept.exclusions.set(arrival, exclusion);
      for (const serial of exclusion?.without ?? []) {
        const view = bySerial.get(serial);
        view?.hide(arrival, event.ts, view.floor);
      }
    }
    if (++count % eventsPerStep > 0) continue;
    if (areArchived) store.archive(arrival + 1);
    yield;
  }
  if (areArchived) store.archive(Number.POSITIVE_INFINITY);
}
