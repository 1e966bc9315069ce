/**
 * The user's tables on one node: one copy for all its partitions and lanes, which follows the tables topic.
 * A partition reads them as of the revision that its own log has reached, so the log alone still decides its output.
 * The topic is compacted, and a record is removed once no checkpoint needs it.
 */
import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import {
  partsOf,
  type RowChange,
  type Table,
  type TableChange,
  type TableContent,
  TableError,
  type Tables,
} from "../../../../runtime/tables/index.ts";
import { finishInSlices } from "../../../capacity/slices.ts";
import { tablesTooLarge } from "../../refusals.ts";
import type { LogRecord } from "../broker/batches.ts";
import { brokerAway } from "../broker/errors.ts";
import { Follower } from "../broker/follower.ts";
import type { Topic } from "../broker/topics.ts";
import { encode } from "../format.ts";
import { type Applied, keyOf, TableHistory } from "./history.ts";

const abandonAfterMs = 600_000;
/** So much is parsed before other work gets a turn. */
const bytesPerTurn = 64 * 1024;

export class ClusterTables {
  readonly follower: Follower;
  /** How much of the topic this node has read. */
  bytesRead = 0;
  /** This node's open changes, and what came of each. */
  private readonly mine = new Map<string, Applied | TableError | undefined>();
  private history = this.emptyHistory();
  private next = 0;

  /** `requireMemory` throws to refuse a change while the node is full. */
  constructor(
    private readonly topic: Topic,
    signal: AbortSignal,
    private readonly maxTableBytes: number,
    private readonly requireMemory: () => void,
  ) {
    this.follower = new Follower(topic.log, signal, async ({ records, next, gone }) => {
      // A gap in the offsets means that compaction has removed records which this node had not read.
      if (gone || next - this.next !== records.length) return this.load();
      await this.readInto(this.history, records);
      this.next = next;
    });
  }

  /** As far as this node has read. */
  get current(): Tables {
    return this.history.tables;
  }

  /**
   * Reads the whole topic. Compaction may remove a record while this reads, but only one whose tombstone is already
   * written. So all tombstones are honoured before any change is applied.
   */
  async load(): Promise<void> {
    const { log } = this.topic;
    const kept = new Map<string, LogRecord>();
    let [next = 0] = await log.starts();
    for (let end = Number.POSITIVE_INFINITY; next < end; ) {
      const [fetched] = await log.fetch(new Map([[0, next]]));
      if (!fetched || fetched.gone) throw brokerAway(`${log.topic} has lost records`);
      for (const record of fetched.records) {
        if (record.value === null) kept.delete(String(record.key));
        else kept.set(String(record.key), record);
      }
      ({ next, end } = fetched);
    }
    const history = this.emptyHistory();
    await this.readInto(history, kept.values());
    this.history = history;
    this.next = next;
    this.follower.follow(0, next);
  }

  catchUp(): Promise<void> {
    return this.follower.catchUp();
  }

  /** Whether this node has read every change up to the revision. */
  has(revision: number): boolean {
    return revision <= this.next;
  }

  tableAt(name: string, revision: number): Table | undefined {
    return this.history.tableAt(name, revision);
  }

  /** Resolves to whether the table is new. */
  async put(name: string, content: TableContent): Promise<boolean> {
    await this.catchUp();
    const whole: TableChange = { kind: "replace", name, content };
    const revisionOf = (): number | undefined => this.current.get(name)?.info().revision;
    const [revision, lastBulkChange] = [revisionOf(), this.history.lastBulkChange(name)];
    const cheapest = await finishInSlices(this.current.replacement(name, content));
    // The rows that differ give this content only if no other request replaces or deletes the table meanwhile.
    if (cheapest.kind === "update" && revisionOf() === revision) {
      const outcome = await this.write(cheapest, { replaces: true });
      if (!(outcome instanceof TableError) && outcome.lastBulkChange === lastBulkChange) return false;
    }
    return !(await this.change(whole)).existed;
  }

  /** Resolves to whether there was such a row. */
  async changeRow(name: string, row: RowChange): Promise<boolean> {
    await this.catchUp();
    return (await this.change({ kind: "update", name, rows: [row] })).existed;
  }

  async delete(name: string): Promise<void> {
    await this.change({ kind: "delete", name });
  }

  /** Frees what no partition needs from this revision on. One node also removes it from the topic. */
  async dropBefore(revision: number, removesRecords: boolean): Promise<void> {
    const { history, topic } = this;
    history.dropBefore(revision);
    if (!removesRecords) return;
    const value = encode({ kind: "abandon" });
    await topic.appender.append([
      ...history
        .silentSince(Date.now() - abandonAfterMs)
        .map((id) => ({ partition: 0, key: keyOf(id, "abandon"), value })),
      ...[...history.garbage].map((key) => ({ partition: 0, key, value: null })),
    ]);
  }

  private async change(change: TableChange): Promise<Applied> {
    const outcome = await this.write(change);
    if (outcome instanceof TableError) throw outcome;
    return outcome;
  }

  /** A change counts from its last record on, so one that breaks off changes nothing. */
  private async write(change: TableChange, more: { replaces?: true } = {}): Promise<Applied | TableError> {
    this.requireRoom(change);
    const { appender, log } = this.topic;
    const id = randomUUID();
    this.mine.set(id, undefined);
    try {
      for (const part of partsOf(change)) {
        const value = encode({ ...part, ...more });
        if (value.length > appender.maxValueBytes) {
          const limit = `${log.topic} takes ${appender.maxValueBytes} bytes in a record (max.message.bytes)`;
          throw new TableError("tooLarge", `A row is too large: the topic ${limit}.`);
        }
        await appender.append([{ partition: 0, key: keyOf(id, part.part), value }]);
      }
      await this.catchUp();
      const outcome = this.mine.get(id);
      if (!outcome) throw brokerAway("the change to the table took too long, and was given up");
      return outcome;
    } catch (error) {
      const abandon = { partition: 0, key: keyOf(id, "abandon"), value: encode({ kind: "abandon" }) };
      // If this fails, `dropBefore` does it later.
      appender.append([abandon]).catch(() => undefined);
      throw error;
    } finally {
      this.mine.delete(id);
    }
  }

  /** Removing is always allowed, since it is the way to make room. */
  private requireRoom(change: TableChange): void {
    const growth = this.current.growthOf(change);
    if (change.kind === "delete" || (change.kind === "update" && change.rows.every(({ fields }) => !fields))) return;
    const needed = this.current.bytes + growth;
    if (needed > this.maxTableBytes) throw tablesTooLarge(needed, this.maxTableBytes);
    this.requireMemory();
  }

  private emptyHistory(): TableHistory {
    return new TableHistory((id, outcome) => this.mine.has(id) && this.mine.set(id, outcome));
  }

  private async readInto(history: TableHistory, records: Iterable<LogRecord>): Promise<void> {
    let yieldedAt = this.bytesRead;
    for (const record of records) {
      history.read(record);
      this.bytesRead += record.value?.length ?? 0;
      if (this.bytesRead - yieldedAt < bytesPerTurn) continue;
      await nextTurn();
      yieldedAt = this.bytesRead;
    }
  }
}
