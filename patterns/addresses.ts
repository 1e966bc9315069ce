/** IP addresses and CIDR ranges, read from text. An IPv4-mapped IPv6 address is its IPv4 address. */
import ipaddr from "ipaddr.js";

/** An IPv4 address is an unsigned 32-bit number, and an IPv6 address a bigint. */
export type Address = number | bigint;

/** The addresses of one version that share their first `prefix` bits with `address`. */
export interface Network {
  readonly address: Address;
  readonly prefix: number;
}

// Only the usual spelling: the library would also read `127.1`, `0x7f000001` and octal parts.
const octet = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const ipv4 = new RegExp(`^${octet}\\.${octet}\\.${octet}\\.${octet}$`);
const ipv6Shape = /^((?:[\da-f]{0,4}:){2,8})([\da-f]{0,4}|[\d.]{7,15})(?:%[\w.-]{1,32})?$/i;
const prefixLength = /^(?:0|[1-9]\d{0,2})$/;
const mappedPrefix = 96;

/** Undefined if the text is no address. A zone, as in `fe80::1%eth0`, is ignored. */
export function parseAddress(text: string): Address | undefined {
  const address = parseIpv4(text) ?? parseIpv6(text);
  return typeof address === "bigint" && isMapped(address) ? ipv4Of(address) : address;
}

/** Reads a range such as `10.0.0.0/8`, or an address as a range of one. Bits past the prefix are ignored. */
export function parseNetwork(text: string): Network | undefined {
  const slash = text.indexOf("/");
  const addressText = slash < 0 ? text : text.slice(0, slash);
  const address = parseIpv4(addressText) ?? parseIpv6(addressText);
  if (address === undefined || (slash >= 0 && !prefixLength.test(text.slice(slash + 1)))) return undefined;
  const bits = typeof address === "number" ? 32 : 128;
  const prefix = slash < 0 ? bits : Number(text.slice(slash + 1));
  if (prefix > bits) return undefined;
  return typeof address === "bigint" && prefix >= mappedPrefix && isMapped(address)
    ? { address: ipv4Of(address), prefix: prefix - mappedPrefix }
    : { address, prefix };
}

/** The first `prefix` bits, as a value that suits `===` and a `Map`. */
export function prefixOf(address: Address, prefix: number): number | string {
  if (typeof address === "bigint") return (address >> BigInt(128 - prefix)).toString(32);
  return prefix === 0 ? 0 : address >> (32 - prefix);
}

export function networkHolds({ address: first, prefix }: Network, address: Address): boolean {
  return typeof first === typeof address && prefixOf(first, prefix) === prefixOf(address, prefix);
}

/** The one spelling of an IPv4 address that has no colon. */
export function ipv4Text(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`;
}

function parseIpv4(text: string): number | undefined {
  const parts = ipv4.exec(text);
  if (parts === null) return undefined;
  return ((Number(parts[1]) * 256 + Number(parts[2])) * 256 + Number(parts[3])) * 256 + Number(parts[4]);
}

function parseIpv6(text: string): bigint | undefined {
  const [, head, tail] = ipv6Shape.exec(text) ?? [];
  if (head === undefined || tail === undefined) return undefined;
  // A dotted end is given to the library in hexadecimal, because it takes `::1.2.3.4` for a mapped address.
  const dotted = tail.includes(".") ? parseIpv4(tail) : null;
  if (dotted === undefined) return undefined;
  const plain = head + (dotted === null ? tail : `${(dotted >>> 16).toString(16)}:${(dotted & 0xffff).toString(16)}`);
  if (!ipaddr.IPv6.isValid(plain)) return undefined;
  return ipaddr.IPv6.parse(plain).parts.reduce((bits, part) => (bits << 16n) | BigInt(part), 0n);
}

function isMapped(address: bigint): boolean {
  return address >> 32n === 0xffffn;
}

function ipv4Of(mapped: bigint): number {
  return Number(mapped & 0xffffffffn);
}
