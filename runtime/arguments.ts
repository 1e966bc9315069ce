/** Checks of what a program hands to the library, which no compiler may have seen. */
import type { Event } from "../engine/query.ts";

function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60));
  return typeof value === "object" && value !== null ? Object.prototype.toString.call(value) : String(value);
}

export function assertEvent(event: Event): void {
  if (typeof event !== "object" || event === null)
    throw new TypeError(`An event must be an object, not ${shown(event)}.`);
  if (typeof event.type !== "string") throw new TypeError(`An event's "type" must be text, not ${shown(event.type)}.`);
  if (!Number.isFinite(event.ts)) {
    throw new TypeError(`An event's "ts" must be a number of epoch milliseconds, not ${shown(event.ts)}.`);
  }
  if (event.id !== undefined && event.id !== null) assertId(event.id);
}

export function assertId(id: unknown): void {
  if (typeof id === "string" || Number.isFinite(id)) return;
  throw new TypeError(`An "id" must be text or a number, not ${shown(id)}.`);
}

export function assertTime(ts: number): void {
  if (!Number.isFinite(ts)) throw new TypeError(`The time must be epoch milliseconds, not ${shown(ts)}.`);
}

export function assertName(name: unknown): void {
  if (typeof name !== "string") throw new TypeError(`A name must be text, not ${shown(name)}.`);
}

export function assertFunction(value: unknown, option: string): void {
  if (typeof value !== "function") throw new TypeError(`"${option}" must be a function, not ${shown(value)}.`);
}
