/** Dates as people and programs write them, taken apart. Which zone and which order apply is for the caller to say. */
import { DateTime, Info } from "luxon";

export type DateOrder = "dmy" | "mdy" | "ymd";

export interface WrittenDate {
  /** The wall-clock time under each order that gives a real date. `ymd` stands for any date that can be read one way only. */
  readonly readings: Partial<Record<DateOrder, number>>;
  /** As written, or empty. */
  readonly zone: string;
  readonly shortYear: boolean;
}

const clockTime =
  /(?:T|[, _]+(?:at |- )?|:)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[AP]\.?M\b)) ?(?:([AP])\.?M\b\.?)?/iy;
const weekday = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? */i;
const numericDate = /^(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)\.?/;
const cjkDate = /^(\d{4})([年년]) ?(\d\d?)[月월] ?(\d\d?)[日일]/;
const dayFirst = /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<month>[a-z]{3,9})\.?,?[-/ ]?(?<year>\d{4}|\d\d)(?!\d)/i;
const monthFirst = /^(?<month>[a-z]{3,9})\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?<year>\d{4}|\d\d(?![\d:]))/i;
const yearFirst = /^(?<year>\d{4})[-/ ](?<month>[a-z]{3,9})[-/ ](?<day>\d\d?)(?!\d)/i;
/** As `date` prints it: `Mar 1 10:15:00 UTC 2026`. */
const yearLast = /^([a-z]{3} \d\d?)( \d\d:\d\d:\d\d.*) (\d{4})$/i;

let monthNames: string[] | undefined;

function monthOf(name: string): number {
  monthNames ??= Info.months("long", { locale: "en-US" }).map((month) => month.toLowerCase());
  return monthNames.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

/** Undefined for a day that the calendar does not have. Two digits are a year from 1970 to 2069. */
function midnight(year: string, month: number, day: number): number | undefined {
  if (year.length !== 2 && !(year.length === 4 && year >= "0100")) return undefined;
  const fullYear = Number(year) + (year.length === 4 ? 0 : year < "70" ? 2000 : 1900);
  const start = Date.UTC(fullYear, month - 1, day);
  return month >= 1 && month <= 12 && day >= 1 && start < Date.UTC(fullYear, month, 1) ? start : undefined;
}

interface Day {
  readonly length: number;
  readonly year: string;
  readonly readings: WrittenDate["readings"];
}

function readDay(text: string, order: DateOrder | undefined): Day | undefined {
  const numeric = numericDate.exec(text) ?? cjkDate.exec(text);
  if (numeric) {
    const [{ length }, first = "", , second = "", third = ""] = numeric;
    if (first.length === 4 || (order === "ymd" && third.length !== 4)) {
      return { length, year: first, readings: { ymd: midnight(first, Number(second), Number(third)) } };
    }
    const dmy = midnight(third, Number(second), Number(first));
    return { length, year: third, readings: { dmy, mdy: midnight(third, Number(first), Number(second)) } };
  }
  const named = dayFirst.exec(text) ?? monthFirst.exec(text) ?? yearFirst.exec(text);
  if (!named) return undefined;
  const { year = "", month = "", day } = named.groups ?? {};
  return { length: named[0].length, year, readings: { ymd: midnight(year, monthOf(month), Number(day)) } };
}

/** Milliseconds since midnight, to the microsecond, or NaN. A leap second counts as the second after it. */
function timeOfDay([, hours, minutes = "0", seconds = "0", fraction = "", half]: RegExpExecArray): number {
  let hour = Number(hours);
  if (half) hour = hour > 12 ? Number.NaN : (hour % 12) + (half.toUpperCase() === "P" ? 12 : 0);
  const ms = ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  const time = ms + Number(fraction.slice(0, 6).padEnd(6, "0")) / 1000;
  return Number(minutes) < 60 && Number(seconds) <= 60 && (hour < 24 || time === 86_400_000) ? time : Number.NaN;
}

function readCommon(text: string, order: DateOrder | undefined): WrittenDate | undefined {
  const day = readDay(text, order);
  if (!day) return undefined;
  clockTime.lastIndex = day.length;
  const clock = clockTime.exec(text);
  const time = clock ? timeOfDay(clock) : 0;
  if (Number.isNaN(time)) return undefined;
  // What follows an offset in brackets only repeats it: "(Central European Time)", "[Europe/Paris]".
  const zone = text
    .slice(clock ? clockTime.lastIndex : day.length)
    .replace(/(?<=\w) ?[([].*[)\]]$/, "")
    .trim();
  if (!clock && zone !== "" && !/^(?:Z|UTC|GMT)$/i.test(zone)) return undefined;
  const at = (start: number | undefined): number | undefined => (start === undefined ? undefined : start + time);
  const { dmy, mdy, ymd } = day.readings;
  return { readings: { dmy: at(dmy), mdy: at(mdy), ymd: at(ymd) }, zone, shortYear: day.year.length === 2 };
}

/** What the digits of a fraction of a second add to its whole milliseconds. */
export function belowMillisecond(fraction: string): number {
  return Number(fraction.slice(3, 6).padEnd(3, "0")) / 1000;
}

/** The rarer forms of ISO 8601: basic, ordinal and by week. */
function readRareIso(text: string): WrittenDate | undefined {
  if (!/^\d{4}(?:-?W\d\d|-?\d{3}(?:T|$)|-?\d\d-?\d\dT)/.test(text)) return undefined;
  const time = DateTime.fromISO(text, { zone: "utc" });
  if (!time.isValid) return undefined;
  const ymd = time.toMillis() + belowMillisecond(/[.,](\d+)/.exec(text)?.[1] ?? "");
  return { readings: { ymd }, zone: /T.*[Z+-]/i.test(text) ? "Z" : "", shortYear: false };
}

/** `order` is needed only to read a year of two digits that comes first. */
export function readDate(written: string, order: DateOrder | undefined): WrittenDate | undefined {
  if (written.length > 100) return undefined;
  const text = written.replace(/\s+/g, " ").replace(weekday, "").replace(yearLast, "$1 $3$2");
  return readCommon(text, order) ?? readRareIso(text);
}
