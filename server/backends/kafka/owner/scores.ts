/**
 * The scores that one partition's lanes gave, so that a retry gets the first answer. Keeps a score, also past the end of
 * its lane, while some pattern on this partition could remember the event. An event with no score costs nothing.
 *
 * A lane that began after an event takes a retry of it for a new event, and may score it. That score must not count.
 * So each score says since when its lane has read the type, and each lane knows which arrivals came before that.
 */
import { z } from "zod";
import type { EventId, EventRef } from "../../../../runtime/events.ts";
import { canonicalId } from "../../../../runtime/ids.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import { type LaneScore, laneScoreSchema } from "../peers/questions.ts";
import { eventRefSchema } from "../records.ts";

export const savedScoreSchema = eventRefSchema.extend(laneScoreSchema.shape);
export type SavedScore = z.infer<typeof savedScoreSchema>;

export const laneStartsSchema = z.object({
  lane: z.string(),
  /** For each type that it reads, the `at` of the pattern with which that began. */
  types: z.array(z.tuple([z.string(), z.number()])),
  /** Each time that some lane began to read a type: this lane's next arrival then, and that `at`. */
  later: z.array(z.tuple([z.number(), z.number()])),
});
export type LaneStarts = z.infer<typeof laneStartsSchema>;

type Lanes = ReadonlyMap<string, Runtime>;

function typesOf({ patterns }: Runtime): Set<string> {
  return new Set([...patterns.values()].flatMap(({ compiled }) => compiled.types));
}

export class PartitionScores {
  private readonly byType = new Map<string, Map<EventId, LaneScore[]>>();
  private starts = new Map<string, LaneStarts>();

  constructor(private readonly lanes: Lanes) {}

  /** `text` is the JSON of the runtime's `Score`. */
  add(lane: string, { type, id, ts }: EventRef & { ts: number }, text: string): void {
    const since = this.starts.get(lane)?.types.find(([read]) => read === type)?.[1] ?? 0;
    this.put({ type, id, lane, since, ts, text });
  }

  of({ type, id }: EventRef): readonly LaneScore[] {
    return this.byType.get(type)?.get(canonicalId(id)) ?? [];
  }

  /** The lane has forgotten the event, so its id is free again. */
  remove(lane: string, event: EventRef): void {
    const others = this.of(event).filter((score) => score.lane !== lane);
    this.set(event, others);
  }

  /** Scores whose `since` is this or later were not part of the answer at that arrival. Null if there can be none. */
  firstLaterStart(lane: string, arrival: number): number | null {
    return this.starts.get(lane)?.later.find(([next]) => arrival < next)?.[1] ?? null;
  }

  /** Call it after each change to a pattern, with the time of its registration, or 0 if that is not known. */
  noteLanes(at: number): void {
    let hasBegun = false;
    const starts = [...this.lanes].map(([lane, runtime]): LaneStarts => {
      const { types = [], later = [] } = this.starts.get(lane) ?? {};
      const known = new Map(types);
      const read = [...typesOf(runtime)];
      hasBegun ||= read.some((type) => !known.has(type));
      return { lane, types: read.map((type) => [type, known.get(type) ?? at]), later };
    });
    for (const one of hasBegun && at > 0 ? starts : []) {
      const { nextArrival = 0, oldestArrival = 0 } = this.lanes.get(one.lane) ?? {};
      one.later = [...one.later.filter(([next]) => next > oldestArrival), [nextArrival, at]];
    }
    this.starts = new Map(starts.map((one) => [one.lane, one]));
    const read = new Set(starts.flatMap(({ types }) => types.map(([type]) => type)));
    for (const type of this.byType.keys()) if (!read.has(type)) this.byType.delete(type);
  }

  /** Also frees the scores of events that are too old for every pattern. */
  save(): { starts: LaneStarts[]; scores: SavedScore[] } {
    const patterns = [...this.lanes.values()].flatMap((runtime) => [...runtime.patterns.values()]);
    const scores: SavedScore[] = [];
    for (const [type, byId] of this.byType) {
      const readers = patterns.filter(({ compiled }) => compiled.types.includes(type));
      const horizon = Math.min(...readers.map((reader) => reader.horizon));
      for (const [id, all] of byId) {
        const kept = all.filter(({ ts }) => ts >= horizon);
        if (kept.length < all.length) this.set({ type, id }, kept);
        for (const score of kept) scores.push({ type, id, ...score });
      }
    }
    return { starts: [...this.starts.values()], scores };
  }

  /** After the lanes have been restored. Those of format 1 have no starts, and count as having always been there. */
  restore(starts: readonly LaneStarts[], scores: readonly SavedScore[]): void {
    this.starts = new Map(starts.map((one) => [one.lane, one]));
    this.noteLanes(0);
    for (const score of scores) this.put(score);
  }

  private put({ type, id, ...score }: SavedScore): void {
    const others = this.of({ type, id }).filter(({ lane, since }) => lane !== score.lane || since !== score.since);
    this.set({ type, id }, [...others, score]);
  }

  private set({ type, id }: EventRef, scores: LaneScore[]): void {
    const byId = this.byType.get(type) ?? new Map<EventId, LaneScore[]>();
    if (scores.length === 0) byId.delete(canonicalId(id));
    else this.byType.set(type, byId.set(canonicalId(id), scores));
  }
}
