/** Events, retractions and the clock. A request that is refused half way is undone. */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { EventMethods, Published, PublishOptions, ScoreText } from "../../backend.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";
import type { WorkingState } from "../writing/working-state.ts";
import { assertExist, assertMakesRoom, assertRoomForEvents } from "./limits.ts";

const scoresPerStep = 256;

function* publish(
  { runtime, recorder, seenTypes }: WorkingState,
  events: readonly IdentifiedEvent[],
  options: PublishOptions,
  now: number,
): Pausable<Published> {
  const returned = recorder.expect(events.length, options);
  const outcome = yield* runtime.publish(events, now);
  const scores: ScoreText[] = [];
  if (options.returnScores) {
    for (const event of events) if (scores.push(recorder.scoreOf(event)) % scoresPerStep === 0) yield;
  }
  seenTypes.add(recorder.withoutDuplicates(events));
  return { ...outcome, ...returned, ...(options.returnScores && { scores }) };
}

export function eventMethods(service: Service): EventMethods {
  return {
    publish(events, options) {
      const now = Date.now();
      return service.write((working) => {
        assertRoomForEvents(working.runtime, events, service.settings.maxEventsHeld);
        if (service.isMemoryFull(options.bytes)) assertMakesRoom(working.runtime, events, service.memory);
        return working.undoable(service.withinMemory(publish(working, events, options, now)));
      }, options.bytes);
    },

    retract: (event) => service.write(({ runtime }) => atOnce(() => runtime.retract(event))),

    moveClock: (ts, patterns) =>
      service.write((working) => {
        assertExist(working.runtime, patterns ?? []);
        return working.undoable(service.withinMemory(working.runtime.moveClock(ts, patterns)));
      }),

    findEvent: async (ref) =>
      service.submit(({ runtime, recorder }) =>
        atOnce(() => {
          const kept = runtime.find(ref);
          return kept && { event: kept.event, score: recorder.scoreAt(kept.arrival) };
        }),
      ),
  };
}
