/** Reading what one pattern found. Deltas come from the last commit. A pull takes its snapshot between two jobs. */
import type { Snapshot } from "../../../../engine/engine.ts";
import type { DeltaMethods, Position } from "../../backend.ts";
import { batchesOf, countOf } from "../../pull.ts";
import { patternNotFound } from "../../refusals.ts";
import { cursorOf, placeOf } from "../deltas/cursor.ts";
import { DeltaReader } from "../deltas/delta-reader.ts";
import type { View } from "../patterns/views.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";

const positionOf = ({ version, end, live }: View): Position => ({ version, cursor: cursorOf(end), clock: live.clock });

export function deltaMethods(service: Service): DeltaMethods {
  const readerOf = (name: string): DeltaReader => new DeltaReader(service.store, service.views.get(name));

  function takeSnapshot(name: string): Promise<{ position: Position; snapshot: Snapshot }> {
    return service.submit(({ patterns, events }) => {
      const stored = patterns.get(name);
      if (!stored) throw patternNotFound(name);
      return atOnce(() => {
        const snapshot = stored.pattern.snapshot();
        const close = events.holdEvents(snapshot);
        const held = { matches: () => snapshot.matches(), count: () => snapshot.count(), close };
        return { position: positionOf(stored.view()), snapshot: held };
      });
    });
  }

  return {
    position: async (name) => positionOf(service.views.get(name)),
    readDeltas: async (name, after, limit, maxBytes) => readerOf(name).read(after, limit, maxBytes),
    lag: async (name, cursor) => Math.max(service.views.get(name).end.position - placeOf(cursor).position, 0),
    watch: (name, watcher) => service.views.watchers.add(name, watcher),
    watchPatterns: (onChange) => service.views.watchers.addForPatterns(onChange),

    async rewind(name, count) {
      const { end } = service.views.get(name);
      return cursorOf(readerOf(name).placeAt(Math.max(end.position - count, 0)));
    },

    async matches(name, signal) {
      const { position, snapshot } = await takeSnapshot(name);
      return { ...position, batches: batchesOf(snapshot, signal) };
    },

    count: async (name, signal) => countOf((await takeSnapshot(name)).snapshot, signal),
  };
}
