/** The library and the runtime, in the form that `assertAgreement` drives. */
import type { CountedRow, Outcome } from "../../engine/engine.ts";
import type { Row } from "../../engine/query.ts";
import { compilePattern } from "../../patterns/compile.ts";
import type { Pattern } from "../../patterns/schema.ts";
import type { Change } from "../../patterns/testing/model.ts";
import { createMatcher } from "../index.ts";
import { finish } from "../pausable.ts";
import type { RunningPattern } from "../running.ts";
import type { Runtime } from "../runtime.ts";
import type { Reply, Subject } from "./agreement.ts";
import { StoredRuntime } from "./stored-runtime.ts";

class Recorder {
  private deltas: { match: Row; diff: number }[] = [];
  private truncated = false;

  readonly onDelta = (match: Row, diff: number): void => {
    this.deltas.push({ match, diff });
  };

  readonly onTruncated = (): void => {
    this.truncated = true;
  };

  reply(outcome?: Outcome): Reply {
    const reply = { outcome, deltas: this.deltas, truncated: this.truncated || outcome === "truncated" };
    [this.deltas, this.truncated] = [[], false];
    return reply;
  }
}

export function librarySubject(pattern: Pattern): Subject {
  const recorder = new Recorder();
  const matcher = createMatcher(pattern, recorder);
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

/** One pattern, driven as a server drives it. */
export class RuntimeSubject implements Subject {
  readonly stored: StoredRuntime;
  private readonly recorder = new Recorder();

  constructor(pattern: Pattern) {
    const { onDelta, onTruncated } = this.recorder;
    this.stored = new StoredRuntime({ delta: (_, match, diff) => onDelta(match, diff), truncated: onTruncated });
    finish(this.runtime.put("p", compilePattern(pattern), { warm: false, now: Number.NaN }));
    this.stored.commit();
  }

  get runtime(): Runtime {
    return this.stored.runtime;
  }

  get pattern(): RunningPattern {
    return [...this.runtime.patterns.values()].reduce((only) => only);
  }

  apply(change: Change): Reply {
    if (change.op === "insert") finish(this.runtime.publish([change.event], Number.NaN));
    else if (change.op === "retract") this.runtime.retract(change);
    else finish(this.runtime.moveClock(change.ts));
    this.stored.commit();
    return this.recorder.reply();
  }

  passDeadlines(ts: number): Reply {
    finish(this.pattern.passDeadlines(ts));
    this.pattern.representation.deadlines?.skipTo(ts);
    return this.recorder.reply();
  }

  matches(): CountedRow[] {
    return matchesOf(this.pattern);
  }

  count(): number {
    return countOf(this.pattern);
  }
}

export function matchesOf(pattern: RunningPattern, snapshot = pattern.snapshot()): CountedRow[] {
  const rows = [...snapshot.matches()].filter((row) => row !== undefined);
  snapshot.close();
  return rows;
}

export function countOf(pattern: RunningPattern): number {
  const snapshot = pattern.snapshot();
  const count = finish(snapshot.count());
  snapshot.close();
  return count;
}
