/**
 * Reads a whole database before the server opens it. That happens in a process of its own, because LMDB maps the file
 * and trusts its pages: a damaged one raises a signal, not an error.
 */
import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import type { RootDatabaseOptions } from "lmdb";
import { crashed, runInChild } from "./child.ts";

/** Repeats the checksum of `record.ts`. Its write is never committed, and makes LMDB read its list of free pages. */
const program = `
const { crc32 } = require("node:zlib");
function faultOf(database) {
  const { entryCount } = database.getStats();
  let count = 0;
  for (const { key, value } of database.getRange({ snapshot: false })) {
    if (typeof key !== "string") return "a key is garbled";
    if (value.length < 4 || value.readUInt32LE(0) !== crc32(value.subarray(4), crc32(key))) {
      return "the record " + JSON.stringify(key.slice(0, 80)) + " fails its checksum";
    }
    if (++count % 4096 === 0 && isOrphan()) process.exit();
    if (count > entryCount) break;
  }
  if (count !== entryCount) return "it has " + count + " of its " + entryCount + " records";
  try {
    // A write that fails says nothing, but the read after it throws.
    database.transactionSync(() => (database.put("verify", Buffer.alloc(1)), database.get("verify"), lmdb.ABORT));
  } catch {
    return "its list of free pages is garbled";
  }
}
try {
  return faultOf(lmdb.open(input));
} catch (error) {
  if (error.code > 0 || error instanceof TypeError) throw error;
  return error.message;
}
`;

export const garbledPages = "it is cut short, or its pages are garbled";

const magic = 0xbeefc0de;
const pageSizes = [4096, 8192, 16_384, 32_768, 65_536];

/** Commits take turns at two head pages. LMDB checks only the first, and without the second may go back a commit. */
async function lacksSecondHead(path: string): Promise<boolean> {
  const bytes = await buffer(createReadStream(path, { end: 2 * 65_536 }));
  const isHead = (at: number): boolean => at + 4 <= bytes.length && bytes.readUInt32LE(at) === magic;
  const offset = [16, 24].find(isHead);
  return offset !== undefined && !pageSizes.some((size) => isHead(size + offset));
}

/** What is wrong with the database, if anything. Rejects if it could not be examined. */
export async function findDamage(options: RootDatabaseOptions & { path: string }): Promise<string | undefined> {
  if (await lacksSecondHead(options.path)) return "its second page is garbled";
  const fault = await runInChild(program, options);
  return fault === crashed ? garbledPages : fault || undefined;
}
