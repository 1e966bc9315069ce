/** Names whatever makes the events of a request silently useless. A field that many patterns read is checked once. */
import type { Event } from "../engine/query.ts";
import type { CompiledPattern, FieldUse } from "../patterns/compiled.ts";
import { formatDuration } from "../patterns/duration.ts";
import { quote } from "../patterns/errors.ts";
import { didYouMean } from "../patterns/suggest.ts";
import { numericText } from "../patterns/values.ts";
import type { Miss } from "./output.ts";
import type { Pausable } from "./pausable.ts";

interface FieldCheck {
  readonly use: FieldUse;
  readonly readers: string[];
}

const mostWarnings = 20;
const mostUnreadTypes = 5;
const eventsWorthAYield = 256;

const counted = (count: number): string => (count === 1 ? "1 event" : `${count.toLocaleString("en-US")} events`);

function named([first = "", ...others]: readonly string[]): string {
  return `the pattern ${quote(first)}${others.length > 0 ? ` (and ${others.length} more)` : ""}`;
}

const explanations: Record<Miss, (name: string, compiled: CompiledPattern) => string> = {
  late: (name, { query }) =>
    `came too late for ${named([name])}: more than ${formatDuration(query.lateness)} behind its clock. To accept ` +
    'such events, raise its "lateness".',
  forgotten: (name) =>
    `came too late for ${named([name])}: an earlier version read events of that age and their ids are forgotten, so ` +
    "a repeat could not be told. To accept such events, delete the pattern and register it again.",
  unread: (name) =>
    `had been sent before ${named([name])} began, and a repeat is ignored, so it has not read them. To have it read ` +
    "the kept events, delete it and register it with ?warm=true. That pushes nothing: read its /matches.",
};

/** Counts the events of one request that each pattern did not read. */
export class Misses {
  private readonly counts = new Map<string, Map<Miss, number>>();

  add(name: string, miss: Miss): void {
    const counts = this.counts.get(name) ?? new Map<Miss, number>();
    this.counts.set(name, counts.set(miss, (counts.get(miss) ?? 0) + 1));
  }

  warnings(patterns: ReadonlyMap<string, { readonly compiled: CompiledPattern }>): string[] {
    const warnings: string[] = [];
    for (const [name, counts] of this.counts) {
      const compiled = patterns.get(name)?.compiled;
      if (!compiled) continue;
      for (const [miss, count] of counts) warnings.push(`${counted(count)} ${explanations[miss](name, compiled)}`);
    }
    return warnings;
  }
}

export const skippedDeadlinesWarning =
  "This version shortened the deadline. Matches that were still waiting, and were already past the new deadline, " +
  "were pushed by neither version. Read them from /matches, which lists them while they are recent.";

export const repeatedDeadlinesWarning =
  "This version lengthened the deadline. A match that the old version had pushed is pushed again if it still holds " +
  "at the new deadline.";

export function partialSetWarning(type: string): string {
  return (
    `This version began with kept events that go back further than the kept ${quote(type)} events. For their ` +
    `matches, a count of ${quote(type)} may be too low, and an absence may hold wrongly. To start without them, ` +
    "delete the pattern and register it again, or replace with ?warm=false."
  );
}

export function withinReason(warnings: string[]): string[] {
  const extra = warnings.length - mostWarnings;
  return extra > 1 ? [...warnings.slice(0, mostWarnings), `There are ${extra} more warnings.`] : warnings;
}

export class FieldChecker {
  private readonly checksOf = new Map<string, FieldCheck[]>();

  constructor(patterns: readonly { readonly name: string; readonly compiled: CompiledPattern }[]) {
    const checks = new Map<string, FieldCheck>();
    for (const { name, compiled } of patterns) {
      for (const type of compiled.types) this.checksOf.set(type, []);
      for (const use of compiled.fields) {
        const signature = JSON.stringify([use.name, use.numeric, use.plain, use.types]);
        const check = checks.get(signature) ?? { use, readers: [] };
        check.readers.push(name);
        checks.set(signature, check);
      }
    }
    for (const check of checks.values()) for (const type of check.use.types) this.checksOf.get(type)?.push(check);
  }

  *inspect(events: readonly Event[]): Pausable<string[]> {
    const warnings: string[] = [];
    const due = new Set<FieldCheck>();
    let unread = 0;
    const byType = groupByType(events);
    for (const [type, { length }] of byType) {
      const checks = this.checksOf.get(type);
      for (const check of checks ?? []) due.add(check);
      if (checks || ++unread > mostUnreadTypes) continue;
      const suggestion = didYouMean(type, this.checksOf.keys());
      warnings.push(`No pattern reads the type ${quote(type)}, so ${counted(length)} had no effect.${suggestion}`);
    }
    if (unread > mostUnreadTypes) warnings.push(`No pattern reads ${unread - mostUnreadTypes} more of the types.`);

    for (const check of due) {
      const warning = checkField(check, byType);
      if (warning) warnings.push(warning);
      if (events.length >= eventsWorthAYield) yield;
    }
    return warnings;
  }
}

function groupByType(events: readonly Event[]): Map<string, readonly Event[]> {
  const only = events[0]?.type;
  if (only !== undefined && events.every((event) => event.type === only)) return new Map([[only, events]]);
  const byType = new Map<string, Event[]>();
  for (const event of events) {
    const group = byType.get(event.type);
    if (group) group.push(event);
    else byType.set(event.type, [event]);
  }
  return byType;
}

function checkField({ use, readers }: FieldCheck, byType: Map<string, readonly Event[]>): string | undefined {
  let found = false;
  let first: Event | undefined;
  for (const type of use.types) {
    for (const event of byType.get(type) ?? []) {
      first ??= event;
      const value = use.find(event);
      if (value === undefined) continue;
      if (!use.numeric && !use.plain) return undefined;
      found = true;
      if (use.plain && Array.isArray(value)) {
        return (
          `The field ${quote(use.name)} holds an array, as in the event ${quote(String(event.id))}, where ${named(readers)} ` +
          `needs one value. An array equals none of its items. To look inside it, write has(${use.name}, value).`
        );
      }
      if (use.numeric && typeof value === "string" && numericText(value) === undefined) {
        return (
          `The field ${quote(use.name)} holds text, such as ${quote(value)} in the event ${quote(String(event.id))}, ` +
          `where ${named(readers)} needs a number.`
        );
      }
    }
  }
  if (found || !first) return undefined;
  return (
    `No ${quote(first.type)} event of this request has the field ${quote(use.name)}, which ${named(readers)} reads.` +
    (use.hintFor(first) || didYouMean(use.name, Object.keys(first)))
  );
}
