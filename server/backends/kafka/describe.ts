/** Patterns as the routes show them: the catalog's part, with the stats that the owners have. */
import { quote } from "../../../patterns/errors.ts";
import type { CurrentPattern, MeasuredPattern, PatternInfo } from "../backend.ts";
import type { Registered } from "./catalog/patterns.ts";
import { placementOf } from "./lanes.ts";
import type { ClusterNode } from "./node.ts";

const lostEventsWarning =
  "The broker deleted events before a node had read them, so this pattern may have missed matches. " +
  "Raise the retention of the events topic. Replacing the pattern clears this warning.";

/** Only a deletion on one node at the moment of a registration on another can lead to this. */
const missingTableWarning = (name: string): string =>
  `The table ${quote(name)} was deleted just as this pattern was registered, so it reads as empty. Make it again.`;

export function currentOf({ deltas }: ClusterNode, { name, entry, compiled }: Registered): CurrentPattern {
  return { name, version: entry.version, compiled, cursor: deltas.reader.cursor(entry) };
}

/** Does not wait for owners to apply what is still on its way. */
export async function measure(node: ClusterNode, patterns: readonly Registered[]): Promise<MeasuredPattern[]> {
  const totals = await node.queries.totals(
    patterns.map(({ name }) => name),
    { waits: false },
  );
  return patterns.flatMap((pattern) => {
    const stats = totals.get(pattern.name)?.stats;
    return stats ? { ...currentOf(node, pattern), stats } : [];
  });
}

/** Leaves out a pattern that has been deleted meanwhile. */
export async function describe(node: ClusterNode, patterns: readonly Registered[]): Promise<PatternInfo[]> {
  const { queries, deltas, tables, retention, partitions } = node;
  const totals = await queries.totals(
    patterns.map(({ name }) => name),
    { waits: true },
  );
  await Promise.all([deltas.catchUp(), tables.catchUp()]);
  return patterns.flatMap(({ name, entry, compiled }) => {
    const { stats, lostEvents, warnings = [] } = totals.get(name) ?? {};
    if (!stats) return [];
    const { definition, plan } = compiled;
    const missing = compiled.tables.filter((table) => !tables.current.get(table)).map(missingTableWarning);
    const troubles = [retention.shortfall(compiled) ?? [], lostEvents ? lostEventsWarning : [], missing].flat();
    return {
      name,
      version: entry.version,
      definition,
      plan: { ...plan, cost: [...plan.cost, ...placementOf(compiled, partitions)] },
      warnings: [...compiled.warnings, ...warnings, ...troubles],
      stats,
      cursor: deltas.reader.cursor(entry),
    };
  });
}
