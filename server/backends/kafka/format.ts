/** What every record that a node writes has in common. docs/cluster.md describes each kind. */
import { z } from "zod";
import { Problem } from "../../errors/problem.ts";

/** Raised only for a change that older nodes cannot ignore. Every later release must read every earlier format. */
export const format = 2;
/** That of deltas and dead letters, which other programs read. */
export const publicFormat = 1;

const versioned = z.object({ format: z.number() });

export function encode(record: object, written: number = format): Buffer {
  return Buffer.from(JSON.stringify({ format: written, ...record }));
}

function parse(value: Buffer | string | null): unknown {
  try {
    return JSON.parse(String(value));
  } catch {
    return undefined;
  }
}

/**
 * Undefined for a record that no node wrote, which all nodes skip alike. Throws for one of a later release, since a node
 * that skipped it would disagree with a node that read it.
 */
export function decode<T>(schema: z.ZodType<T>, value: Buffer | string | null): T | undefined {
  const record = parse(value);
  const written = versioned.safeParse(record).data?.format;
  if (written === undefined) return undefined;
  if (written <= format) return schema.safeParse(record).data;
  const detail = `The cluster has records of format ${written}, and this node reads up to ${format}. Upgrade it.`;
  throw new Problem(503, "node_outdated", detail);
}
