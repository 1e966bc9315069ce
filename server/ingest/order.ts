/** Puts events in time order, ties as sent, without holding up other work. */
import { setImmediate } from "node:timers/promises";

interface Timed {
  readonly ts: number;
}

/** About as many events as can be sorted in ten milliseconds. */
const slice = 16_384;

export function byTime(first: Timed, second: Timed): number {
  return first.ts - second.ts;
}

export function isInOrder(events: readonly Timed[]): boolean {
  let last = Number.NEGATIVE_INFINITY;
  for (const { ts } of events) {
    if (ts < last) return false;
    last = ts;
  }
  return true;
}

/** May reorder `events` itself. */
export async function sortByTime<Event extends Timed>(events: Event[]): Promise<Event[]> {
  if (events.length <= slice) return events.sort(byTime);
  const half = events.length >> 1;
  const left = await sortByTime(events.slice(0, half));
  await setImmediate();
  const right = await sortByTime(events.slice(half));

  const merged: Event[] = [];
  let taken = 0;
  for (const event of right) {
    for (let next = left[taken]; next !== undefined && next.ts <= event.ts; next = left[++taken]) merged.push(next);
    if (merged.push(event) % (4 * slice) === 0) await setImmediate();
  }
  return merged.concat(left.slice(taken));
}

/** Also gives the position that each event had. */
export async function sortWithPositions<Event extends Timed>(
  sent: readonly Event[],
): Promise<{ events: Event[]; positions: number[] }> {
  const sorted = await sortByTime(sent.map((event, position) => ({ ts: event.ts, event, position })));
  return { events: sorted.map(({ event }) => event), positions: sorted.map(({ position }) => position) };
}

/** `answers` has one entry for each event in time order. */
export function inOrderSent<Answer>(answers: readonly Answer[], positions?: readonly number[]): readonly Answer[] {
  if (!positions) return answers;
  const sent = [...answers];
  for (const [index, answer] of answers.entries()) sent[positions[index] ?? index] = answer;
  return sent;
}
