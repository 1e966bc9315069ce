/** Looking into what has happened. */
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import type { KeyQuery } from "../../../../runtime/key-lookup.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import { Problem } from "../../../errors/problem.ts";
import type { EventPage, EventQuery, InvestigationMethods } from "../../backend.ts";
import { AlertSearch, findAlert } from "../alerts/alert-search.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";

type Place = KeyQuery["before"];

/** Events are read a few at a time, since each may be large. */
const eventsPerRead = 64;

const cursorOf = (place: Place): string => (place ? `e${place.ts}_${place.arrival}` : "e");

function placeOf(cursor: string): Place {
  if (cursor === "e") return undefined;
  const [, ts, arrival] = /^e([-+.e\d]{1,30})_(\d{1,15})$/.exec(cursor) ?? [];
  if (Number.isFinite(Number(ts))) return { ts: Number(ts), arrival: Number(arrival) };
  throw new Problem(400, "invalid_cursor", "That is not a cursor of events. Give one that the server sent.");
}

function pageOfEvents(runtime: Runtime, query: EventQuery, start: Place): EventPage | undefined {
  const { field, value, from, to } = query;
  const events: IdentifiedEvent[] = [];
  let [before, room] = [start, query.maxBytes];
  for (;;) {
    const limit = Math.min(query.limit - events.length + 1, eventsPerRead);
    const found = runtime.eventsWith(field, value, { from, to, before, limit });
    if (!found) return undefined;
    for (const { event, arrival } of found) {
      if (events.length >= query.limit || room <= 0) return { events, cursor: cursorOf(before), more: true };
      events.push(event);
      room -= JSON.stringify(event).length;
      before = { ts: event.ts, arrival };
    }
    if (found.length < limit) return { events, cursor: cursorOf(before), more: false };
  }
}

export function investigationMethods(service: Service): InvestigationMethods {
  return {
    readAlerts: async (query) =>
      new AlertSearch(service.store, service.views, service.working.alertIndex, query).page(),
    findAlert: async (id) => findAlert(service.store, service.views, id),
    seenTypes: async () => service.working.seenTypes.list(),
    readEvents: async (query) => {
      const before = query.after === undefined ? undefined : placeOf(query.after);
      return service.submit(({ runtime }) => atOnce(() => pageOfEvents(runtime, query, before)));
    },

    keptEvents: async (types) =>
      service.submit(({ runtime, events: log }) =>
        atOnce(() => {
          const reading = runtime.keptEvents(types);
          return {
            events: reading.events,
            read: (arrival: number) => log.read(arrival),
            close: log.holdEvents(reading),
          };
        }),
      ),
  };
}
