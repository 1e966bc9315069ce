/** The library and the bare engine, in the form that `assertAgreement` drives. */
import type { CountedRow, Engine, Outcome } from "../../engine/engine.ts";
import type { Event, Query, Row } from "../../engine/query.ts";
import { createEngine } from "../../engine/representation.ts";
import type { Pattern } from "../../patterns/schema.ts";
import type { Change } from "../../patterns/testing/model.ts";
import { createMatcher } from "../index.ts";
import type { Reply, Subject } from "./agreement.ts";

class Recorder {
  private deltas: { match: Row; diff: number }[] = [];
  private truncated = false;

  readonly listener = {
    onDelta: (match: Row, diff: number): void => {
      this.deltas.push({ match, diff });
    },
    onTruncated: (): void => {
      this.truncated = true;
    },
  };

  reply(outcome?: Outcome): Reply {
    const reply = { outcome, deltas: this.deltas, truncated: this.truncated || outcome === "truncated" };
    [this.deltas, this.truncated] = [[], false];
    return reply;
  }
}

export function librarySubject(pattern: Pattern): Subject {
  const recorder = new Recorder();
  const matcher = createMatcher(pattern, recorder.listener);
  return {
    apply(change) {
      if (change.op === "insert") return recorder.reply(matcher.insert(change.event));
      if (change.op === "retract") return recorder.reply(matcher.retract(change.type, change.id));
      matcher.advance(change.ts);
      return recorder.reply();
    },
    matches: () => matcher.matches(),
    count: () => matcher.count(),
  };
}

/** Drives an engine as a server does: it knows the ids, retracts with copies, and can recover by replay. */
export class EngineSubject implements Subject {
  engine: Engine;
  /** Accepted and not retracted, in order of arrival, by type and id. */
  readonly accepted = new Map<string, { readonly event: Event; readonly arrival: number }>();
  private readonly query: Query;
  private readonly recorder = new Recorder();
  private arrivals = 0;

  constructor(query: Query) {
    this.query = query;
    this.engine = createEngine(query, this.recorder.listener);
  }

  apply(change: Change): Reply {
    if (change.op === "advance") {
      this.engine.advance(change.ts);
      return this.recorder.reply();
    }
    const { type, id } = change.op === "insert" ? change.event : change;
    const key = `${type}/${id}`;
    const known = this.accepted.get(key);
    let outcome: Outcome = "ignored";
    if (change.op === "retract" && known) {
      outcome = this.engine.retract({ ...known.event }, known.arrival);
      if (outcome !== "late") this.accepted.delete(key);
    } else if (change.op === "insert" && !known) {
      const arrival = this.arrivals++;
      outcome = this.engine.insert(change.event, arrival);
      if (outcome === "applied" || outcome === "truncated") this.accepted.set(key, { event: change.event, arrival });
    }
    return this.recorder.reply(outcome);
  }

  passDeadlines(ts: number): Reply {
    this.engine.passDeadlines(ts);
    return this.recorder.reply();
  }

  /** Puts a new engine in the old one's place, which is given only the events that are still within `retention`. */
  recover(retention: number): void {
    const { clock } = this.engine;
    this.engine = createEngine(this.query, this.recorder.listener);
    this.engine.muted = true;
    for (const { event, arrival } of this.accepted.values()) {
      if (event.ts >= clock - retention) this.engine.insert(event, arrival);
    }
    if (Number.isFinite(clock)) this.engine.advance(clock);
    this.engine.muted = false;
  }

  *matches(): Generator<CountedRow> {
    for (const row of this.engine.snapshot().matches()) if (row) yield row;
  }

  count(): number {
    const counting = this.engine.snapshot().count();
    for (let step = counting.next(); ; step = counting.next()) if (step.done) return step.value;
  }
}
