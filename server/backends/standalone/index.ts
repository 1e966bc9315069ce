/**
 * The backend of one node.
 *
 * - `methods/` turns each call into a job, or reads it from the last commit.
 * - `writing/` runs the jobs one after another on the runtime, and commits what they give.
 * - `patterns/`, `events/`, `deltas/`, `alerts/` and `tables/` each write, read and trim one kind of record.
 * - `store/` is the data folder. `recover.ts` reads it at a start, after `upgrade.ts` if it is an older one.
 */
import type { Logger } from "pino";
import type { Backend } from "../backend.ts";
import { deltaMethods } from "./methods/deltas.ts";
import { eventMethods } from "./methods/events.ts";
import { investigationMethods } from "./methods/investigation.ts";
import { patternMethods } from "./methods/patterns.ts";
import { tableMethods } from "./methods/tables.ts";
import { Service } from "./service.ts";
import type { StandaloneSettings } from "./settings.ts";
import { keys } from "./store/format.ts";
import { atOnce } from "./writing/task.ts";

export function createStandaloneBackend(settings: StandaloneSettings, logger: Logger): Backend {
  const service = new Service(settings, logger);
  return {
    ...patternMethods(service),
    ...eventMethods(service),
    ...deltaMethods(service),
    ...tableMethods(service),
    ...investigationMethods(service),

    get unready() {
      return service.unready;
    },
    start: () => service.start(),
    close: () => service.close(),
    sources: () => [],
    memory: () => service.memory.use,
    noteRefusedWrite: () => service.noteRefusedWrite(),
    leads: () => true,

    async recall(key) {
      const text = service.store.get(keys.text(key));
      return text === undefined ? undefined : JSON.parse(text);
    },

    async remember(key, value) {
      await service.submit(({ store }) => {
        service.assertWritable();
        return atOnce(() => store.put(keys.text(key), JSON.stringify(value)));
      });
    },
  };
}
