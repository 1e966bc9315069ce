/** Asks every owner about events by their ids, since an id alone does not say where an event went. */
import type { EventRef } from "../../../../runtime/events.ts";
import type { ScoredEvent } from "../../backend.ts";
import type { Topic } from "../broker/topics.ts";
import { firstScoreOf } from "../gateway/scores.ts";
import type { Owners } from "./owners.ts";
import { foundEventSchema, type LaneScore, storedScoresSchema, toAllOwners } from "./questions.ts";

const eventsPerQuestion = 4096;

export class EventQueries {
  constructor(
    private readonly events: Topic,
    private readonly owners: Owners,
  ) {}

  async find({ type, id }: EventRef): Promise<ScoredEvent | undefined> {
    const questions = toAllOwners(
      this.events.partitions,
      { kind: "event", event: { type, id } },
      await this.events.log.ends(),
    );
    const answers = await this.owners.ask(questions, foundEventSchema);
    const holders = answers.flatMap((answer) => answer.holders);
    // A lane that began later may have a retry of it. The lane that has the first knows of that later start.
    const [first] = holders.toSorted((a, b) => (a.before ?? Number.MAX_VALUE) - (b.before ?? Number.MAX_VALUE));
    const arrivals = holders.map(({ event, before }) => ({ ts: event.ts, before }));
    return (
      first && {
        event: first.event,
        score: firstScoreOf(
          answers.flatMap(({ scores }) => scores),
          arrivals,
        ),
      }
    );
  }

  async scores(events: readonly EventRef[]): Promise<LaneScore[][]> {
    const scores = events.map((): LaneScore[] => []);
    for (let from = 0; from < events.length; from += eventsPerQuestion) {
      const some = events.slice(from, from + eventsPerQuestion).map(({ type, id }) => ({ type, id }));
      const questions = toAllOwners(this.events.partitions, { kind: "scores", events: some });
      const answers = await this.owners.ask(questions, storedScoresSchema);
      for (const { position, ...score } of answers.flat()) scores[from + position]?.push(score);
    }
    return scores;
  }
}
