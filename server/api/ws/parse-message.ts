/**
 * A message's bytes -> its value. The `events` of a large one are left as bytes, to be decoded as a request's body is:
 * in slices, and under the same limits.
 */
import { isUtf8 } from "node:buffer";
import { Problem } from "../../errors/problem.ts";
import { decodeBody, type IngestLimits, parseJson, type prepareEvents } from "../../ingest/index.ts";

type Input = Parameters<typeof prepareEvents>[0];

export interface ParsedMessage {
  readonly value: unknown;
  /** If present, `value` has an empty list in its place. */
  readonly events?: Buffer;
}

/** This much is parsed in one go, in a few milliseconds. */
const mostAtOnce = 512 * 1024;
/** The message and its list of events. */
const messageDepth = 2;
const pointer = "/events";

const [quote, backslash, openBrace, closeBrace] = Buffer.from('"\\{}');
/** With this bit set, square brackets read as braces. */
const asBrace = 0x20;

/** Where the list under the outermost `events` key starts and ends, by brackets and quotes alone. */
function findEvents(data: Buffer): { start: number; end: number } | undefined {
  let depth = 0;
  let lastText = 0;
  let start: number | undefined;
  for (let at = 0; at < data.length && (start ?? at) < mostAtOnce; at++) {
    const byte = data[at] ?? 0;
    if (byte === quote) {
      lastText = at;
      for (at++; at < data.length && data[at] !== quote; at++) if (data[at] === backslash) at++;
    } else if ((byte | asBrace) === openBrace) {
      const near = ++depth === 2 && at - lastText < 100;
      if (near && /^"events"\s*:\s*\[$/.test(data.toString("latin1", lastText, at + 1))) start = at;
    } else if ((byte | asBrace) === closeBrace && --depth === 1 && start !== undefined) return { start, end: at + 1 };
  }
  return undefined;
}

function parse(text: Buffer, { maxEventDepth }: IngestLimits): unknown {
  if (text.length <= mostAtOnce) return parseJson(text.toString(), maxEventDepth + messageDepth);
  const detail = `Besides a complete list of events, a message may have ${mostAtOnce} bytes.`;
  throw new Problem(413, "frame_too_large", detail);
}

export function parseMessage(data: Buffer, limits: IngestLimits): ParsedMessage {
  if (!isUtf8(data)) throw new Problem(400, "invalid_encoding", "A message is JSON in UTF-8.");
  try {
    if (data.length <= limits.maxEventBytes) return { value: parse(data, limits) };
  } catch {
    // If the fault is among the events, the rest can still be read, and the error can carry its `ref`.
  }
  const list = findEvents(data);
  if (list === undefined) return { value: parse(data, limits) };
  const rest = Buffer.concat([data.subarray(0, list.start + 1), data.subarray(list.end - 1)]);
  return { value: parse(rest, limits), events: data.subarray(list.start, list.end) };
}

export const parsedEvents = (records: readonly unknown[]): Input => ({ records, pointer });

export async function decodeEvents(events: Buffer, limits: IngestLimits): Promise<Input> {
  const labels = { contentType: "application/json" };
  const decoded = await decodeBody(events, labels, {}, { ...limits, maxBodyBytes: events.length });
  const batches = decoded.batches.map((batch) => ({ ...batch, place: (at: number) => pointer + batch.place(at) }));
  return { ...decoded, batches };
}
