/** The matches that a pattern gave, against those that a file lists. Their order does not count. */
import { createReadStream } from "node:fs";
import type { Row } from "../../engine/query.ts";
import { isRecord } from "../../patterns/expression/lookup.ts";
import { Warnings } from "../ingest/index.ts";
import { readRecords } from "../ingest/records.ts";
import { InputSize } from "../ingest/size.ts";
import { fileLimits, namingFile } from "./input.ts";
import { withSortedKeys } from "./sorted-keys.ts";

const mostShown = 10;

const isEvent = (value: unknown): value is Row =>
  isRecord(value) && typeof value.type === "string" && value.ts !== undefined && value.id !== undefined;

/** A whole event is known by its id, so that a file may give just that. */
function textOf(match: Row): string {
  return JSON.stringify(match, (key, value: unknown) =>
    key !== "" && isEvent(value) ? value.id : withSortedKeys(value),
  );
}

export class MatchDifference {
  /** How many more times each match was given than it is listed. */
  private readonly surplus = new Map<string, number>();

  add(match: Row, diff: number): void {
    const text = textOf(match);
    this.surplus.set(text, (this.surplus.get(text) ?? 0) + diff);
  }

  /** The file holds matches, or the `{ diff, match }` that `run` prints. */
  async expect(path: string): Promise<void> {
    const reading = { options: {}, limits: fileLimits, warnings: new Warnings(), size: new InputSize(fileLimits) };
    try {
      for await (const { records } of readRecords(createReadStream(path), {}, reading)) {
        for (const record of records.filter(isRecord)) {
          const { diff, match } = record;
          if (typeof diff === "number" && isRecord(match)) this.add(match, -diff);
          else this.add(record, -1);
        }
      }
    } catch (error) {
      throw namingFile(path, error);
    }
  }

  /** Empty if they agree. */
  lines(): string[] {
    const lines = [...this.surplus]
      .filter(([, count]) => count !== 0)
      .map(([text, count]) => {
        const times = Math.abs(count) > 1 ? ` (${Math.abs(count)} times)` : "";
        return `${count > 0 ? "unexpected" : "missing   "}  ${text}${times}`;
      });
    return lines.length > mostShown ? [...lines.slice(0, mostShown), `and ${lines.length - mostShown} more`] : lines;
  }
}
