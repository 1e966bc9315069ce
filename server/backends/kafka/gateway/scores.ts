/** Adds up an event's score from what its lanes gave, now or when it first arrived. */
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Reason, Score } from "../../../../runtime/output.ts";
import { scoreOf } from "../../../../runtime/score.ts";
import type { ScoreText } from "../../backend.ts";
import type { FirstArrival, LaneScore, PartReceipt } from "../peers/questions.ts";
import type { Part } from "./parts.ts";

/** For each event, the scores that any partition has under its id. */
export type AskScores = (events: readonly EventRef[]) => Promise<LaneScore[][]>;

/** An event with several keys can have a match of one pattern on several partitions. The highest counts. */
function sumOf(texts: readonly string[]): ScoreText {
  if (texts.length === 0) return undefined;
  const scores = texts.map((text): Score => JSON.parse(text));
  const best = new Map<string, Reason>();
  for (const reason of scores.flatMap(({ reasons }) => reasons)) {
    if (reason.score > (best.get(reason.pattern)?.score ?? Number.NEGATIVE_INFINITY)) best.set(reason.pattern, reason);
  }
  const reasons = [...best.values()].sort((a, b) => (a.pattern < b.pattern ? -1 : 1));
  const incomplete = [...new Set(scores.flatMap((score) => score.incomplete))].sort();
  return JSON.stringify({ score: scoreOf(reasons), reasons, incomplete });
}

/** Leaves out the scores of an earlier event that had the id, and those of lanes that began after the event. */
function ofFirstArrival(stored: readonly LaneScore[], firsts: readonly FirstArrival[]): LaneScore[] {
  return stored.filter(
    ({ ts, since }) =>
      firsts.some((first) => first.ts === ts) && firsts.every(({ before }) => before === null || since < before),
  );
}

export function firstScoreOf(stored: readonly LaneScore[], firsts: readonly FirstArrival[]): ScoreText {
  return sumOf(
    ofFirstArrival(stored, firsts)
      .map(({ text }) => text)
      .sort(),
  );
}

function addTo<Item>(
  lists: Map<IdentifiedEvent | undefined, Item[]>,
  event: IdentifiedEvent | undefined,
  item: Item,
): void {
  if (!lists.get(event)?.push(item)) lists.set(event, [item]);
}

/** In the order of `events`. Asks the owners again only if some event was a repeat. */
export async function scoresOf(
  events: readonly IdentifiedEvent[],
  parts: readonly Part[],
  receipts: ReadonlyMap<Part, PartReceipt | undefined>,
  askScores: AskScores,
): Promise<ScoreText[]> {
  const fresh = new Map<IdentifiedEvent | undefined, { lane: string; text: string; isKept: boolean }[]>();
  const firsts = new Map<IdentifiedEvent | undefined, FirstArrival[]>();
  for (const part of parts) {
    const receipt = receipts.get(part);
    for (const score of receipt?.scores ?? []) addTo(fresh, part.events[score.position], { lane: part.lane, ...score });
    for (const [at, first] of receipt?.firsts?.entries() ?? [])
      addTo(firsts, part.events[receipt?.duplicates[at] ?? -1], first);
  }
  const repeats = events.filter((event) => firsts.has(event));
  const answers = repeats.length > 0 ? await askScores(repeats) : [];
  const stored = new Map(repeats.map((event, at) => [event, answers[at] ?? []]));

  return events.map((event) => {
    const given = fresh.get(event) ?? [];
    const first = firsts.get(event);
    const earlier = first ? ofFirstArrival(stored.get(event) ?? [], first) : [];
    // A lane that finds a repeat too old cannot tell whether it ever read it. Without a score of its, that is incomplete.
    const now = given.filter(
      ({ lane, isKept }) => !first || (!isKept && !earlier.some((score) => score.lane === lane)),
    );
    // Sorted, so that of two equal reasons a retry gets the same.
    return sumOf([...earlier, ...now].map(({ text }) => text).sort());
  });
}
