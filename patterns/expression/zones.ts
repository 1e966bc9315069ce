/** Wall-clock time in a named zone. Asking `Intl` takes microseconds, so offsets are remembered by the day. */
import { memo } from "./memo.ts";

const day = 86_400_000;
const latestTime = 8.64e15 - 2 * day;
const longestName = 64;

function offsetsIn(timeZone: string): ((ts: number) => number) | null {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return null;
  }
  const exact = (ts: number): number => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(format.format(ts)) ?? [];
    return (sign === "+" ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
  const atStartOf = memo(64, (days: number) => exact(days * day));
  return (ts) => {
    const days = Math.floor(ts / day);
    const offset = atStartOf(days);
    return offset === atStartOf(days + 1) ? offset : exact(ts);
  };
}

const zoneNamed = memo(1024, offsetsIn);

export function isTimeZone(name: string): boolean {
  return name.length <= longestName && zoneNamed(name) !== null;
}

/** `ts` shifted so that its UTC fields are those of a clock in `zone`. NaN for an unknown zone or an impossible time. */
export function wallTime(ts: number, zone: string | null | undefined): number {
  if (!(Math.abs(ts) <= latestTime) || zone === null) return Number.NaN;
  if (zone === undefined) return ts;
  return ts + ((zone.length <= longestName ? zoneNamed(zone)?.(ts) : undefined) ?? Number.NaN);
}

const shortNamesOfIana = /^(?:CET|EET|MET|WET|EST|MST|HST|GMT|UTC|UCT|PRC|ROC|ROK)$/i;

/** The zone that `Intl` takes an abbreviation for. Few expect it: `BST` is Bangladesh. Undefined for a proper name. */
export function zoneOfAbbreviation(name: string): string | undefined {
  if (name.length !== 3 || shortNamesOfIana.test(name) || !/^[a-z]+$/i.test(name) || !isTimeZone(name))
    return undefined;
  return new Intl.DateTimeFormat("en-US", { timeZone: name }).resolvedOptions().timeZone;
}
