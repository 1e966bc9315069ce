import type { Key } from "./query.ts";

/** One part of a key made of several. The parts can be joined with nothing between them. */
export function keyPart(key: Key): string {
  return typeof key === "number" ? `${key},` : `${key.length}:${key}`;
}

/** Several keys as one. One key is itself, and none is 0. */
export function compositeKey(parts: readonly Key[]): Key {
  return parts.length <= 1 ? (parts[0] ?? 0) : parts.map(keyPart).join("");
}
