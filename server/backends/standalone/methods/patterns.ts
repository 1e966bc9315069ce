/** Registering patterns, and asking about them. */
import type { CurrentPattern, PatternInfo, PatternMethods } from "../../backend.ts";
import { cursorOf } from "../deltas/cursor.ts";
import { versionsOf } from "../patterns/stored-patterns.ts";
import type { View } from "../patterns/views.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";
import { assertExist } from "./limits.ts";
import { Registration } from "./registration.ts";

function currentOf({ name, version, compiled, end }: View): CurrentPattern {
  return { name, version, compiled, cursor: cursorOf(end) };
}

function infoOf({ name, version, compiled, end, live }: View): PatternInfo {
  const { definition, plan } = compiled;
  const all = [...compiled.warnings, ...live.warnings];
  return { name, version, definition, plan, warnings: all, stats: statsOf(live), cursor: cursorOf(end) };
}

function statsOf(live: View["live"]): PatternInfo["stats"] {
  const stats = live.stats();
  return { ...stats, kept: stats.held };
}

export function patternMethods(service: Service): PatternMethods {
  return {
    async putPattern(name, compiled, options = {}) {
      const { created, view } = await new Registration(service, name, compiled, options).run();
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
