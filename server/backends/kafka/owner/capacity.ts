/** Why this node should be sent no more now. What is already in a partition's log is applied regardless. */

import { quote } from "../../../../patterns/errors.ts";
import { MemoryGauge } from "../../../capacity/memory.ts";
import { Problem } from "../../../errors/problem.ts";
import type { MemoryUse } from "../../backend.ts";
import { memoryRefusal } from "../../standalone/methods/limits.ts";
import type { ClusterLimits } from "../settings.ts";
import type { Partition } from "./partition.ts";

const advice = "Move the clock forward, delete a pattern or shorten its window";
const refusalLastsMs = 5000;

export class NodeCapacity {
  private readonly gauge: MemoryGauge;
  private lastRefusal: { at: number; problem: Problem } | undefined;

  constructor(private readonly limits: ClusterLimits) {
    this.gauge = new MemoryGauge(limits);
  }

  get memory(): MemoryUse {
    return this.gauge.use;
  }

  requireMemory(): void {
    if (this.gauge.isFull) throw this.gauge.refusal();
  }

  refusalFor(partition: Partition): Problem | undefined {
    if (this.gauge.isFull) return this.memoryRefusal(partition);
    const { maxEventsHeld } = this.limits;
    for (const runtime of partition.state.lanes.values()) {
      if (runtime.keptCount() <= maxEventsHeld) continue;
      const full = [...runtime.patterns.values()].find(({ held }) => held > maxEventsHeld);
      if (!full) continue;
      const detail = `The pattern ${quote(full.name)} holds more than ${maxEventsHeld} events on partition ${partition.number}`;
      return new Problem(503, "too_many_events_held", `${detail} (maxEventsHeld). ${advice}.`);
    }
    return undefined;
  }

  /** Finding the largest key visits them all, so the answer is used for a while. */
  private memoryRefusal({ number, state }: Partition): Problem {
    if (this.lastRefusal && Date.now() - this.lastRefusal.at < refusalLastsMs) return this.lastRefusal.problem;
    const [fullest] = [...state.lanes.values()].sort((a, b) => b.keptCount() - a.keptCount());
    if (!fullest?.keptCount()) return this.gauge.refusal();
    const { status, code, message } = memoryRefusal(fullest, this.gauge, 1);
    const problem = new Problem(status, code, `${message} These counts are those of partition ${number} alone.`);
    this.lastRefusal = { at: Date.now(), problem };
    return problem;
  }
}
