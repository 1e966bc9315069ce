/** Why a partition should get no more events now. What is in its log is applied regardless. */
import { MemoryGauge } from "../../../capacity/memory.ts";
import { Problem } from "../../../errors/problem.ts";
import type { ClusterLimits } from "../settings.ts";
import type { Partition } from "./partition.ts";

const advice = "Move the clock forward, delete a pattern or shorten its window";

export function capacityCheckOf({
  maxEventsHeld,
  maxHeapPercent,
}: ClusterLimits): (partition: Partition) => Problem | undefined {
  const heap = new MemoryGauge({ maxHeapPercent });
  return ({ number, state }) => {
    if (state.mostKept <= maxEventsHeld) return heap.isFull ? heap.refusal() : undefined;
    const detail = `Partition ${number} holds more than ${maxEventsHeld} events of one type (maxEventsHeld). ${advice}.`;
    return new Problem(503, "too_many_events_held", detail);
  };
}
