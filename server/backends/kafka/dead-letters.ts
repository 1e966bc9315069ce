/** Where a record goes that cannot be read, with its place and the reason. Part of the stored format. */
import { isUtf8 } from "node:buffer";
import type { Logger } from "pino";
import type { LogRecord } from "./broker/batches.ts";
import type { Topic } from "./broker/topics.ts";
import { encode, publicFormat } from "./format.ts";

export interface DeadLetter {
  readonly topic: string;
  readonly partition: number;
  readonly record: LogRecord;
  readonly code: string;
  readonly reason: string;
}

/** As JSON, a byte can take six. */
const keptBytes = 128 * 1024;
const logEveryMs = 10_000;

function contentOf(name: "key" | "value", bytes: Buffer | null): Record<string, string | boolean | null> {
  if (bytes === null) return { [name]: null };
  const kept = bytes.subarray(0, name === "key" ? 1024 : keptBytes);
  const content = isUtf8(bytes) ? { [name]: kept.toString() } : { [`${name}Base64`]: kept.toString("base64") };
  return kept.length < bytes.length ? { ...content, cut: true } : content;
}

export class DeadLetters {
  private unlogged = 0;
  private loggedAt = 0;

  constructor(
    private readonly topic: Topic,
    private readonly logger: Logger,
  ) {}

  async send(letters: readonly DeadLetter[]): Promise<void> {
    const records = letters.map(({ record: { offset, key, value }, ...letter }) => ({
      partition: 0,
      key: `${letter.topic}-${letter.partition}-${offset}`,
      value: encode({ ...letter, offset, ...contentOf("key", key), ...contentOf("value", value) }, publicFormat),
    }));
    await this.topic.appender.append(records);
    this.unlogged += letters.length;
    const last = letters.at(-1);
    if (!last || Date.now() - this.loggedAt < logEveryMs) return;
    const facts = { count: this.unlogged, from: last.topic, to: this.topic.log.topic, reason: last.reason };
    this.logger.warn(facts, "Records could not be read, and went to the dead letters");
    this.unlogged = 0;
    this.loggedAt = Date.now();
  }
}
