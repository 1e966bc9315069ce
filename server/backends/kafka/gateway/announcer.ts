/**
 * Tells every partition of each change to a pattern or a table, so that the change has its place among the events.
 * Every node announces every change, before any event that it routes by that change. So a change gets through even if
 * the node that took it dies. Owners ignore the repeats.
 */
import type { NewRecord } from "../broker/log.ts";
import type { Topic } from "../broker/topics.ts";
import type { Catalog } from "../catalog/patterns.ts";
import { encode } from "../format.ts";
import type { Entry, Input } from "../records.ts";
import type { ClusterTables } from "../tables/cluster-tables.ts";
import { shared } from "../waiting.ts";

export function toAllPartitions({ partitions }: Topic, input: Input): NewRecord[] {
  const value = encode(input);
  return Array.from({ length: partitions }, (_, partition) => ({ partition, value }));
}

export class Announcer {
  private readonly unannounced = new Map<string, Entry>();
  private announcedRevision = 0;

  private readonly write = shared(async (): Promise<void> => {
    const entries = [...this.unannounced.values()];
    const { revision } = this.tables.current;
    const at = Date.now();
    const paused = this.areDeadlinesPaused() || undefined;
    const inputs = entries.map((entry): Input => ({ kind: "pattern", at, paused, entry }));
    if (revision > this.announcedRevision) inputs.unshift({ kind: "tables", at, revision });
    await this.events.appender.append(inputs.flatMap((input) => toAllPartitions(this.events, input)));
    this.announcedRevision = revision;
    for (const entry of entries) if (this.unannounced.get(entry.name) === entry) this.unannounced.delete(entry.name);
  });

  constructor(
    private readonly events: Topic,
    private readonly catalog: Catalog,
    private readonly tables: ClusterTables,
    private readonly areDeadlinesPaused: () => boolean,
  ) {
    this.announceAgain();
    catalog.onChange((entry) => this.unannounced.set(entry.name, entry));
  }

  announceAgain(): void {
    for (const [name, entry] of this.catalog.entries) this.unannounced.set(name, entry);
    this.announcedRevision = 0;
  }

  /** Resolves once every partition has been sent the changes that this node has read. */
  async announce(): Promise<void> {
    if (this.tables.current.revision > this.announcedRevision) await this.write();
    while (this.unannounced.size > 0) await this.write();
  }

  /** The same, for every change of a pattern that any node made before the call. */
  async synchronise(): Promise<void> {
    await this.catalog.catchUp();
    await this.announce();
  }
}
