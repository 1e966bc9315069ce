/** Looking into what has happened. */
import type { InvestigationMethods } from "../../backend.ts";
import { AlertSearch, findAlert } from "../alerts/alert-search.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";

export function investigationMethods(service: Service): InvestigationMethods {
  return {
    readAlerts: async (query) =>
      new AlertSearch(service.store, service.views, service.working.alertIndex, query).page(),
    findAlert: async (id) => findAlert(service.store, service.views, id),
    seenTypes: async () => service.working.seenTypes.list(),
    readEvents: async () => undefined,

    keptEvents: async (types) =>
      service.submit(({ runtime }) =>
        atOnce(() => {
          const events = runtime.keptBetween(0, runtime.nextArrival);
          return { events: events.filter(({ event }) => types?.includes(event.type) ?? true), close() {} };
        }),
      ),
  };
}
