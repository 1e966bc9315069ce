/** A long list of addresses, a rule that reads it, and events to try it on. */
import { type BankEvent, bank } from "../bank.ts";

export const blockListName = "blocked";
export const blockListRule = { on: "payment", where: `ip in @${blockListName}`, select: { event: "id" } };

/** Every sixteenth address from 10.0.0.0 on. */
export function* blockedAddresses(count: number): Generator<string> {
  for (let n = 0; n < 16 * count; n += 16) yield [10 + (n >> 24), (n >> 16) & 255, (n >> 8) & 255, n & 255].join(".");
}

export const blockListEvents = (): BankEvent[] => [...bank({ count: 20_000, days: 1 })];

export function blockListMatches(count: number): number {
  const blocked = new Set(blockedAddresses(count));
  return blockListEvents().filter(({ type, ip }) => type === "payment" && blocked.has(ip)).length;
}
