/**
 * What the catalog keeps of one source topic: how far each partition has been read, and why one is stuck.
 * Part of the stored format, as are the ids that are made here.
 *
 * A topic that is deleted and made again counts its offsets from 0. So the first topic of a name that the cluster saw is
 * known by that name alone, and each later one by the name and Kafka's id for it.
 */
import { z } from "zod";
import type { Log } from "../broker/log.ts";
import type { Registers } from "../catalog/registers.ts";
import type { SourceSettings } from "../settings.ts";

const stuckSchema = z.object({ reason: z.string(), since: z.number() });
export type Stuck = z.infer<typeof stuckSchema>;

export class SourceOffsets {
  /** Begins the id of an event that has none. */
  readonly idPrefix: string;
  private readonly path: string;

  private constructor(
    private readonly registers: Registers,
    topic: string,
    readonly topicId: string,
    isFirst: boolean,
  ) {
    this.idPrefix = isFirst ? topic : `${topic}-${topicId}`;
    this.path = isFirst ? topic : `${topic}/${topicId}`;
  }

  /** The first time, fixes where each partition begins. A partition or a topic that is made later is read from its start. */
  static async open(
    registers: Registers,
    log: Log,
    topicId: string,
    from: SourceSettings["from"],
  ): Promise<SourceOffsets> {
    const first = new SourceOffsets(registers, log.topic, topicId, true);
    const firstId = `source/${log.topic}`;
    await registers.catchUp();
    if (registers.revision(firstId) === 0) {
      // Format 1 kept offsets without an id. They are this topic's, unless one lies past its end.
      const saved = Array.from(await log.leaders(), (_, partition) => first.saved(partition) ?? 0);
      const ends = await log.ends();
      await registers.set(
        firstId,
        saved.every((offset, partition) => offset <= (ends[partition] ?? 0)) ? topicId : "",
        1,
      );
    }
    const isFirst = registers.get(firstId, z.string()) === topicId;
    const offsets = isFirst ? first : new SourceOffsets(registers, log.topic, topicId, false);
    if (offsets.saved(0) === undefined) {
      const starts = await (isFirst && from === "latest" ? log.ends() : log.starts());
      await Promise.all(starts.map((offset, partition) => registers.set(offsets.nameOf(partition), offset, 1)));
    }
    return offsets;
  }

  saved(partition: number): number | undefined {
    return this.registers.get(this.nameOf(partition), z.number());
  }

  /** As the node that reads the partition last said. */
  stuck(partition: number): Stuck | undefined {
    return this.registers.get(`stuck/${this.path}/${partition}`, stuckSchema.nullable()) ?? undefined;
  }

  /** Writes only what has changed. */
  async save(partition: number, offset: number, stuck: Stuck | undefined): Promise<void> {
    const { registers } = this;
    await Promise.all([
      offset !== this.saved(partition) && registers.set(this.nameOf(partition), offset),
      stuck?.reason !== this.stuck(partition)?.reason &&
        registers.set(`stuck/${this.path}/${partition}`, stuck ?? null),
    ]);
  }

  private nameOf(partition: number): string {
    return `source/${this.path}/${partition}`;
  }
}
