/** What the owners' receipts add up to for a request. An event that went down several lanes, or to several partitions, counts once. */

import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { Misses, withinReason } from "../../../../runtime/warnings.ts";
import { Problem } from "../../../errors/problem.ts";
import type { Published } from "../../backend.ts";
import type { Routing } from "../catalog/patterns.ts";
import type { PartReceipt, Receipt } from "../peers/questions.ts";
import type { Part } from "./parts.ts";

export function publishedOf(
  sent: number,
  parts: readonly Part[],
  receipts: ReadonlyMap<Part, PartReceipt | undefined>,
  warnings: readonly string[],
  { patterns }: Routing,
): Published {
  const duplicates = new Set<IdentifiedEvent | undefined>();
  for (const part of parts) for (const at of receipts.get(part)?.duplicates ?? []) duplicates.add(part.events[at]);

  const late = new Set<IdentifiedEvent | undefined>();
  const misses = new Misses();
  const counted = new Map<string, Set<IdentifiedEvent | undefined>>();
  for (const part of parts) {
    for (const [pattern, at, miss] of receipts.get(part)?.missed ?? []) {
      if (miss !== "unread") {
        // A lane with a shorter window has forgotten an id that another lane still knows.
        if (duplicates.has(part.events[at])) continue;
        late.add(part.events[at]);
      }
      const events = counted.get(pattern) ?? new Set();
      if (!events.has(part.events[at])) misses.add(pattern, miss);
      counted.set(pattern, events.add(part.events[at]));
    }
  }
  return {
    accepted: sent - duplicates.size,
    duplicates: duplicates.size,
    late: late.size,
    warnings: withinReason([...warnings, ...misses.warnings(patterns)]),
  };
}

export function deltasOf(receipts: readonly Receipt[]): Required<Pick<Published, "deltas" | "truncated">> {
  if (receipts.some(({ cut }) => cut)) {
    const detail = "The events were applied, but they caused too many deltas for one reply. Read them with a cursor.";
    throw new Problem(413, "deltas_not_returned", detail);
  }
  return {
    deltas: receipts.flatMap(({ deltas }) => deltas),
    truncated: receipts.flatMap(({ truncated }) => truncated),
  };
}
