/**
 * Finds the keys of a table that, read as a CIDR range or an IPv6 address, hold an address.
 * Keeps one entry for each such key, in one map for each length of prefix. A search probes each length in use once.
 * A plain IPv4 address has a single spelling, so the table's own index finds it, and it costs nothing here.
 */
import { type Address, type Network, parseNetwork, prefixOf } from "../../patterns/addresses.ts";
import type { RowKey } from "./rows.ts";

/** Several keys can spell one range, such as `10.0.0.0/8` and `10.0.0.1/8`. */
type SlotsByPrefix = Map<number | string, number | Set<number>>;

export class NetworkIndex {
  private readonly ipv4 = new Map<number, SlotsByPrefix>();
  private readonly ipv6 = new Map<number, SlotsByPrefix>();
  /** An estimate of its memory. */
  bytes = 0;

  add(key: RowKey, slot: number): void {
    const network = networkOf(key);
    if (network === undefined) return;
    const lengths = this.lengthsFor(network.address);
    const ranges: SlotsByPrefix = lengths.get(network.prefix) ?? new Map();
    lengths.set(network.prefix, ranges);
    const prefix = prefixOf(network.address, network.prefix);
    const others = ranges.get(prefix);
    ranges.set(
      prefix,
      others === undefined ? slot : (typeof others === "number" ? new Set([others]) : others).add(slot),
    );
    this.bytes += bytesOfEntry(network);
  }

  remove(key: RowKey, slot: number): void {
    const network = networkOf(key);
    if (network === undefined) return;
    const lengths = this.lengthsFor(network.address);
    const ranges = lengths.get(network.prefix);
    const prefix = prefixOf(network.address, network.prefix);
    const slots = ranges?.get(prefix);
    if (typeof slots === "object" && slots.size > 1) slots.delete(slot);
    else ranges?.delete(prefix);
    if (ranges?.size === 0) lengths.delete(network.prefix);
    this.bytes -= bytesOfEntry(network);
  }

  /** Whether one of the keys that hold the address passes the test. */
  some(address: Address, test: (slot: number) => boolean): boolean {
    for (const [length, ranges] of this.lengthsFor(address)) {
      const slots = ranges.get(prefixOf(address, length));
      if (typeof slots === "number" && test(slots)) return true;
      if (typeof slots === "object") for (const slot of slots) if (test(slot)) return true;
    }
    return false;
  }

  /** The slots of the keys that hold more than one address. */
  *rangeSlots(): Generator<number> {
    for (const [bits, lengths] of [
      [32, this.ipv4],
      [128, this.ipv6],
    ] as const) {
      for (const [length, ranges] of lengths) {
        if (length < bits) for (const slots of ranges.values()) yield* typeof slots === "number" ? [slots] : slots;
      }
    }
  }

  private lengthsFor(address: Address): Map<number, SlotsByPrefix> {
    return typeof address === "number" ? this.ipv4 : this.ipv6;
  }
}

function networkOf(key: RowKey): Network | undefined {
  return typeof key === "string" && (key.includes("/") || key.includes(":")) ? parseNetwork(key) : undefined;
}

function bytesOfEntry({ address }: Network): number {
  return typeof address === "number" ? 40 : 88;
}
