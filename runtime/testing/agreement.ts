/** Plays changes to a matcher and to the model, and throws at the first thing that the language does not allow. */
import assert from "node:assert/strict";
import type { CountedRow, Outcome } from "../../engine/engine.ts";
import type { Row } from "../../engine/query.ts";
import type { Pattern } from "../../patterns/schema.ts";
import { type Change, Model, spell, Tally } from "../../patterns/testing/model.ts";
import { duration, type Match } from "../../patterns/testing/naive.ts";

export interface Reply {
  /** None for a move of the clock. */
  readonly outcome?: Outcome;
  readonly deltas: readonly { readonly match: Row; readonly diff: number }[];
  readonly truncated: boolean;
}

export interface Subject {
  apply(change: Change): Reply;
  matches(): Iterable<CountedRow>;
  count(): number;
}

const latestOf = ({ singles }: Match): number => Math.max(...singles.map(({ ts }) => ts));

function assertOutcome({ outcome }: Reply, expected: Outcome, forgettable: boolean): void {
  if (outcome === undefined) return;
  const allowed = expected === "applied" ? ["applied", "truncated"] : forgettable ? ["late", "ignored"] : [expected];
  assert(allowed.includes(outcome), `The outcome is ${outcome}, should be ${expected}.`);
}

function assertNet({ deltas }: Reply): void {
  const added = new Set(deltas.filter(({ diff }) => diff > 0).map(({ match }) => spell(match)));
  for (const { match, diff } of deltas) {
    assert(Number.isInteger(diff) && diff !== 0, `${spell(match)} has the diff ${diff}.`);
    assert(diff > 0 || !added.has(spell(match)), `${spell(match)} is both added and withdrawn.`);
  }
}

/** Adds what was pushed to `alerts`. Each must be a new match far from every alert, and no match may be left far. */
function assertAlerts(reply: Reply, before: Match[], after: Match[], alerts: Match[], suppress: number): void {
  const covered = (match: Match): boolean =>
    alerts.some((alert) => alert.key === match.key && Math.abs(latestOf(alert) - latestOf(match)) < suppress);
  for (const { match: row, diff } of reply.deltas) {
    const isIt = (match: Match): boolean => spell(match.row) === spell(row);
    const match = after.find(isIt);
    assert(diff === 1 && match && !before.some(isIt), `${spell(row)} with the diff ${diff} is no new match.`);
    assert(!covered(match), `${spell(row)} should be suppressed.`);
    alerts.push(match);
  }
  const missed = after.find((match) => !covered(match));
  assert(!missed, `${missed && spell(missed.row)} was neither pushed nor near an alert.`);
}

/** Under a limit, a change may push less than it should, but only if it says so, and nothing that is not there. */
function assertLimit(pattern: Pattern, reply: Reply, before: Match[], after: Match[]): void {
  const limit = pattern.maxMatchesPerEvent ?? Number.POSITIVE_INFINITY;
  const steps = pattern.sequence ?? pattern.all ?? [];
  // Each deadline that passes is a change of its own.
  const changes = steps.at(-1)?.count || steps.at(-1)?.absent ? Number.POSITIVE_INFINITY : 1;
  assert(reply.deltas.length <= limit * changes, `${reply.deltas.length} rows pass the limit.`);
  if (!reply.truncated) return;
  const [old, now] = [Tally.of(before).counts, Tally.of(after).counts];
  for (const { match, diff } of reply.deltas) {
    const there = (diff > 0 ? now : old).get(spell(match)) ?? 0;
    assert(Math.abs(diff) <= there, `${spell(match)} has the diff ${diff}, but is there ${there} times.`);
  }
  const isPlainJoin = steps.every(({ count, absent, pick }) => !count && !absent && !pick);
  assert(!isPlainJoin || Math.abs(after.length - before.length) > limit, "It is truncated within the limit.");
}

function assertCurrent(subject: Subject, expected: Match[]): void {
  const current = new Tally();
  for (const { match, count } of subject.matches()) {
    assert(count > 0, `${spell(match)} has the count ${count}.`);
    current.add(match, count);
  }
  current.assertEquals(Tally.of(expected), "matches()");
  assert.equal(subject.count(), expected.length, `count() is ${subject.count()}, should be ${expected.length}.`);
}

/**
 * Recomputes the result after each `stride` changes and after the last. `suppress` and `maxMatchesPerEvent` can be
 * judged only with a stride of 1. Returns how many deltas were pushed.
 */
export function assertAgreement(pattern: Pattern, changes: readonly Change[], subject: Subject, stride = 1): number {
  const model = new Model(pattern);
  const alerts: Match[] = [];
  const times = new Map(changes.flatMap((one) => (one.op === "insert" ? [[one.event.id, one.event.ts]] : [])));
  let before: Match[] = [];
  let pushed = new Tally();
  let deltas = 0;

  function check(change: Change, recompute: boolean): void {
    const reply = subject.apply(change);
    const age = model.clock - ((change.op === "retract" && times.get(change.id)) || model.clock);
    const isRepeat = change.op === "insert" && model.events.includes(change.event);
    assertOutcome(reply, model.apply(change), isRepeat || age > model.lateness);
    assertNet(reply);
    for (const { match, diff } of reply.deltas) pushed.add(match, diff);
    deltas += reply.deltas.length;
    if (!recompute) return;

    const after = model.result();
    assertLimit(pattern, reply, before, after);
    if (pattern.mode === "pull") assert.equal(deltas, 0, "Pull mode pushed a delta.");
    else if (pattern.suppress !== undefined) assertAlerts(reply, before, after, alerts, duration(pattern.suppress));
    else if (!reply.truncated) pushed.assertEquals(Tally.of(after).minus(Tally.of(before)), "The deltas");
    assertCurrent(subject, model.current(after));
    [before, pushed] = [after, new Tally()];
  }

  for (const [index, change] of changes.entries()) {
    try {
      check(change, (index + 1) % stride === 0 || index === changes.length - 1);
    } catch (cause) {
      throw new Error(`At change ${index}, ${JSON.stringify(change)}: ${cause}`, { cause });
    }
  }
  return deltas;
}
