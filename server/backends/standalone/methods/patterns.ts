/** Registering patterns, and asking about them. */
import { sameDefinition } from "../../../../runtime/definition.ts";
import type { CurrentPattern, PatternInfo, PatternMethods } from "../../backend.ts";
import { cursorOf } from "../deltas/cursor.ts";
import { versionsOf } from "../patterns/stored-patterns.ts";
import type { View } from "../patterns/views.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";
import { assertExist, assertRoomForPattern } from "./limits.ts";

const warmAdvice =
  "The pattern needs indexes of the kept events, which did not fit. Nothing was changed. Start it empty with " +
  "?warm=false, move the clock forward";

function currentOf({ name, version, compiled, end }: View): CurrentPattern {
  return { name, version, compiled, cursor: cursorOf(end) };
}

function infoOf({ name, version, compiled, warnings, end, live }: View): PatternInfo {
  const { definition, plan } = compiled;
  const all = [...compiled.warnings, ...warnings];
  return { name, version, definition, plan, warnings: all, stats: statsOf(live), cursor: cursorOf(end) };
}

function statsOf(live: View["live"]): PatternInfo["stats"] {
  const stats = live.stats();
  return { ...stats, kept: stats.held };
}

export function patternMethods(service: Service): PatternMethods {
  return {
    async putPattern(name, compiled, { warm, by, precondition } = {}) {
      const now = service.deadlineTime;
      let created = false;
      const view = await service.submit((working) => {
        const old = working.patterns.get(name);
        precondition?.(old?.pattern.version);
        created = old === undefined;
        if (old && sameDefinition(old.pattern.compiled, compiled)) return atOnce(() => old.view());
        service.assertWritable();
        if (created) assertRoomForPattern(working.runtime, service.settings.maxPatterns);
        if (created && service.memory.isFull) throw service.memory.refusal();
        return service.withinMemory(
          working.put(name, compiled, { warm: warm ?? !created, now }, by ?? null),
          warmAdvice,
        );
      });
      return { created, info: infoOf(view) };
    },

    /** Is tried even on a full disk, since it makes room. */
    async deletePattern(name, precondition) {
      await service.submit((working) => {
        assertExist(working.runtime, [name]);
        precondition?.(working.runtime.get(name)?.version);
        return atOnce(() => working.delete(name));
      });
      service.memory.released();
    },

    getPattern: async (name) => infoOf(service.views.get(name)),
    versions: async (name) => versionsOf(service.store, service.views.get(name)),
    listPatterns: async () => service.views.sorted.map(infoOf),
    currentPatterns: async () => service.views.sorted.map(currentOf),
    measurePatterns: async () =>
      service.views.sorted.map((view) => ({ ...currentOf(view), stats: statsOf(view.live) })),
  };
}
