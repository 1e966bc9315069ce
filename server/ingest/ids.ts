/** Ids for events that came without one: 54 random bits for each block of 4,096, so no two nodes or runs share any. */
import { randomBytes } from "node:crypto";

const letters = [..."0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_"];
const suffixes = letters.flatMap((first) => letters.map((second) => first + second));

let prefix = "";
let used = suffixes.length;

/** Twelve characters, the most that V8 joins into a flat string. The letter in front keeps it from reading as a number. */
export function randomId(): string {
  if (used === suffixes.length) {
    prefix = `x${randomBytes(7).toString("base64url").slice(0, 9)}`;
    used = 0;
  }
  return prefix + suffixes[used++];
}

/** `_1`, `_2` and so on, for a backtest of a file, whose output should be the same each time. */
export function countedIds(): () => string {
  let count = 0;
  return () => `_${++count}`;
}
