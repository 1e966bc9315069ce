/** Wall-clock times -> instants. A wall-clock time is held as the epoch milliseconds that it would be in UTC. */
import { FixedOffsetZone, Info, type Zone } from "luxon";

const minute = 60_000;
export const dayMs = 86_400_000;

/** Hours ahead of UTC: the names of RFC 2822, and others that only one region uses. */
const namedOffsets: ReadonlyMap<string, number> = new Map(
  Object.entries({
    ...{ Z: 0, UT: 0, UTC: 0, GMT: 0, EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
    ...{ WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, HKT: 8, SGT: 8, JST: 9, KST: 9, AEST: 10, AEDT: 11 },
  }),
);

/** Intl takes many of these, with meanings that few expect: `BST` is Bangladesh. The three excepted are IANA's own. */
const abbreviation = /^(?!HST|MET|UCT)[a-z]{2}t$/i;

/** A zone by its IANA name, or an offset. A "+" that a URL turned into a space is still a plus. */
export function findZone(name: string): Zone | undefined {
  const minutes = minutesOf(name.replace(/^(UTC|GMT)? (?=\d)/i, "$1+"));
  if (minutes !== undefined) return FixedOffsetZone.instance(minutes);
  const hours = namedOffsets.get(name.toUpperCase());
  if (hours === undefined && abbreviation.test(name)) return undefined;
  const zone = Info.normalizeZone(name);
  if (zone.isValid && zone.type !== "system") return zone;
  return hours === undefined ? undefined : FixedOffsetZone.instance(hours * 60);
}

/** Whether it is a name such as `PDT`, in capitals. */
export function isZoneName(text: string): boolean {
  return text.endsWith("T") && !/^(?:WEST|WET)$/.test(text) && namedOffsets.has(text);
}

function minutesOf(text: string): number | undefined {
  const [, sign, hours, minutes = "0"] = /^(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?$/i.exec(text) ?? [];
  if (hours === undefined || Number(hours) > 18) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

export interface Instant {
  readonly ts: number;
  /** Set if the zone's clocks were changed at this time, so that it came twice or never. */
  readonly doubtful?: boolean;
}

/** Converts the times of one zone. Keeps the offsets around the last day asked for, since a look-up costs microseconds. */
export class ZoneClock {
  private day = Number.NaN;
  private before = 0;
  private after = 0;

  constructor(readonly zone: Zone) {}

  instantOf(wall: number): Instant {
    const day = Math.floor(wall / dayMs);
    if (day !== this.day) {
      this.day = day;
      this.before = this.zone.offset((day - 1) * dayMs);
      this.after = this.zone.offset((day + 2) * dayMs);
    }
    const early = wall - this.before * minute;
    if (this.before === this.after) return { ts: early };
    const late = wall - this.after * minute;
    const earlyFits = this.zone.offset(early) === this.before;
    const lateFits = this.zone.offset(late) === this.after;
    return { ts: lateFits && !earlyFits ? late : early, doubtful: earlyFits === lateFits };
  }
}

/** The zone that a time names for itself: `Z`, `+0100`, `GMT+1`, `EST` or `Europe/Paris`. */
export function writtenZone(text: string): Zone | undefined {
  const hours = namedOffsets.get(text.toUpperCase());
  const minutes = hours === undefined ? minutesOf(text) : hours * 60;
  if (minutes !== undefined) return FixedOffsetZone.instance(minutes);
  return text.includes("/") ? findZone(text) : undefined;
}
