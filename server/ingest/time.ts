/**
 * The times of one input -> epoch milliseconds, to the microsecond.
 * Keeps what the input has shown so far: whether days or months come first, and whether its numbers could be serial dates.
 */
import { FixedOffsetZone } from "luxon";
import { type DateOrder, readDate, type WrittenDate } from "./dates.ts";
import { option, show } from "./messages.ts";
import type { EventOptions } from "./options.ts";
import { isTimeOfDay } from "./time-fields.ts";
import { isSerial, TimeFormat } from "./time-format.ts";
import { dayMs, findZone, writtenZone, ZoneClock } from "./zone.ts";

/** Why a value is no time. Whoever knows its place makes a refusal of it. */
export class TimeFault extends Error {}

export class NoDateFault extends TimeFault {
  constructor(value: string) {
    super(`${show(value)} is a time of day with no date.`);
  }
}

/** What `read` gives for a date whose day and month could be swapped, while no other date has settled the order. */
export const unsettledTime = Number.NEGATIVE_INFINITY;

const msPerUnit = { ns: 1e-6, us: 1e-3, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: dayMs };
/** The years 1 to 9999. */
const earliest = -62_135_596_800_000;
const latest = 253_402_300_800_000;
/** The serial number of 1 January 1970. */
const serialEpoch = 25_569;

const epochText = /^[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
/** What `Date.parse` reads correctly by itself: it would take 30 February for a day in March. */
const plainTime = String.raw`^[12]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?`;
const plainZoned = new RegExp(String.raw`${plainTime}(?:Z|[+-](?:0\d|1[0-4]):[0-5]\d)$`);
const plainLocal = new RegExp(`${plainTime}$`);
const packedDate = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-3])(?:[0-5]\d){1,2})?$/;

const serialAdvice = `If it is a spreadsheet's serial date, set ${option("timeFormat")} to serial.`;

/** From 1982 to 2064. */
function couldBeSerial(number: number): boolean {
  return number >= 30_000 && number < 60_000;
}

function toMicrosecond(ms: number): number {
  const whole = Math.floor(ms);
  return whole + Math.round((ms - whole) * 1000) / 1000;
}

export function unsettledMessage(value: unknown): string {
  return (
    `In ${show(value)} the day and the month could be swapped, and no day above 12 settles it. ` +
    `Set ${option("timeFormat")} to dd/MM/yyyy or MM/dd/yyyy.`
  );
}

export function futureMessage(value: unknown, ts: number, now: number): string {
  const minutes = (ts - now) / 60_000;
  const ahead = minutes < 120 ? `${Math.round(minutes)} minutes` : `${Math.round(minutes / 60)} hours`;
  const others = minutes < 2880 ? "" : ` Else check ${option("timeUnit")} and ${option("timeFormat")}.`;
  return (
    `${show(value)} is ${new Date(ts).toISOString()}, ${minutes < 2880 ? ahead : `${Math.round(minutes / 1440)} days`} ` +
    "ahead of the server's time and beyond the setting maxFuture: it would make all other events late. " +
    `If it is a local time, set ${option("timeZone")}.${others}`
  );
}

export class TimeReader {
  /** True while the records are rows under a header. */
  tabular = false;
  private readonly options: EventOptions;
  private readonly warn: (topic: string, describe: () => string) => void;
  private readonly format: TimeFormat | undefined;
  private clocks: Map<string, ZoneClock> | undefined;
  private order: DateOrder | undefined;
  /** The date that showed the order, unless the format did. */
  private witness: string | undefined;
  private allSerial = true;

  constructor(options: EventOptions, warn: (topic: string, describe: () => string) => void) {
    this.options = options;
    this.warn = warn;
    const format = options.timeFormat;
    this.format = format === undefined || isSerial(format) ? undefined : new TimeFormat(format);
    this.order = this.format?.order;
  }

  get settled(): boolean {
    return this.order === "dmy" || this.order === "mdy";
  }

  read(value: unknown): number {
    let ts: number;
    if (typeof value === "number" && !this.format) ts = this.fromNumber(value);
    else if (typeof value === "string" || typeof value === "number") ts = this.fromText(String(value));
    else throw new TimeFault(`A time is text or a number, not ${show(value)}.`);
    if ((ts >= earliest && ts < latest) || (ts === unsettledTime && !epochText.test(String(value).trim()))) return ts;
    throw new TimeFault(`${show(value)} is not a time in the years 1 to 9999. Check ${option("timeUnit")}.`);
  }

  private fromNumber(number: number): number {
    const { timeUnit, timeFormat } = this.options;
    if (timeFormat !== undefined && isSerial(timeFormat)) return this.fromSerial(number);
    if (timeUnit !== undefined) return toMicrosecond(number * msPerUnit[timeUnit]);
    const size = Math.abs(number);
    if (size >= 1e11 && size < 1e13) return number;
    this.checkUnit(number);
    if (size >= 1e14) return toMicrosecond(number / (size >= 1e17 ? 1e6 : 1000));
    return size >= 1e9 && size < 1e11 ? toMicrosecond(number * 1000) : number;
  }

  /** A spreadsheet keeps about ten digits of the day when it saves, so what is below a millisecond is noise. */
  private fromSerial(days: number): number {
    const wall = (days - serialEpoch) * dayMs;
    if (!(wall >= earliest && wall < latest)) throw new TimeFault(`${days} is not a spreadsheet's serial date.`);
    const decimals = String(days).split(".")[1]?.length ?? 0;
    const step = decimals < 8 ? 1000 : 1;
    return this.inZone(Math.round(wall / step) * step, "", days);
  }

  private checkUnit(number: number): void {
    this.allSerial &&= couldBeSerial(number);
    if (this.allSerial && this.tabular && !Number.isInteger(number)) {
      throw new TimeFault(`The time ${number} has no unit. ${serialAdvice} Else set ${option("timeUnit")}.`);
    }
    const size = Math.abs(number);
    if (size >= 1e9 && (size < 1e13 || !packedDate.test(String(number)))) return;
    this.warn("unit", () => {
      const packed = `If it is a date, set ${option("timeFormat")} to ${size < 1e9 ? "yyyyMMdd" : "yyyyMMddHHmmss"}.`;
      const advice = couldBeSerial(number) ? serialAdvice : packedDate.test(String(number)) ? packed : "";
      return `The time ${number} was read as milliseconds. Set ${option("timeUnit")} to say its unit. ${advice}`.trim();
    });
  }

  private fromText(written: string): number {
    if (!this.format) {
      if (plainZoned.test(written)) return Date.parse(written);
      if (plainLocal.test(written)) return this.inZone(Date.parse(`${written}Z`), "", written);
    }
    const text = written.trim();
    const formatted = this.format?.parse(text);
    if (this.format && formatted !== undefined) return this.fromFormat(this.format, formatted, text);
    if (!this.format && epochText.test(text)) return this.fromDigits(text);

    const date = readDate(text, this.order);
    const wall = date && this.choose(date, text);
    if (!date || wall === undefined) throw isTimeOfDay(text) ? new NoDateFault(text) : this.unreadable(text);
    if (wall === unsettledTime) return wall;
    if (date.shortYear && !this.format) {
      const year = new Date(wall).getUTCFullYear();
      this.warn("year", () => `${show(text)} was read as in ${year}. If it is not, set ${option("timeFormat")}.`);
    }
    return this.inZone(wall, date.zone, text);
  }

  /** What a format leaves out would otherwise be taken from today. */
  private fromFormat({ zoned, hasDate, hasYear }: TimeFormat, time: number, text: string): number {
    if (!hasDate) throw new NoDateFault(text);
    if (!hasYear)
      this.warn("year", () => `${show(text)} has no year, and was read as in ${new Date(time).getUTCFullYear()}.`);
    return zoned ? time : this.inZone(time, "", text);
  }

  /** Nanoseconds have more digits than a double, so the last three go before the rest is converted. */
  private fromDigits(text: string): number {
    const nanoseconds = /^\d{18,21}$/.test(text) && (this.options.timeUnit ?? "ns") === "ns";
    return nanoseconds ? toMicrosecond(Number(text.slice(0, -3)) / 1000) : this.fromNumber(Number(text));
  }

  private choose({ readings: { dmy, mdy, ymd } }: WrittenDate, text: string): number | undefined {
    if (ymd !== undefined || dmy === mdy) return ymd ?? dmy;
    if (!this.settled) {
      if (dmy !== undefined && mdy !== undefined) return unsettledTime;
      this.order = dmy === undefined ? "mdy" : "dmy";
      this.witness = text;
    }
    const wall = this.order === "dmy" ? dmy : mdy;
    if (wall !== undefined || this.witness === undefined) return wall;
    const [its, other] = this.order === "dmy" ? ["month", "day"] : ["day", "month"];
    throw new TimeFault(`${show(text)} has the ${its} first, but ${show(this.witness)} has the ${other} first.`);
  }

  /** `written` is the zone that the time names, or empty. */
  private inZone(wall: number, written: string, value: unknown): number {
    this.clocks ??= new Map();
    let clock = this.clocks.get(written);
    if (!clock) {
      const { timeZone } = this.options;
      const given = timeZone === undefined ? FixedOffsetZone.utcInstance : findZone(timeZone);
      const zone = written === "" ? given : writtenZone(written);
      if (!zone) throw this.unreadable(value, ` ${show(written)} is not an offset, nor a zone with one meaning.`);
      clock = new ZoneClock(zone);
      if (this.clocks.size < 1000) this.clocks.set(written, clock);
    }
    const { ts, doubtful } = clock.instantOf(wall);
    if (doubtful) {
      const read = `was read as ${new Date(ts).toISOString()}`;
      this.warn("clock change", () => `${show(value)} falls in a change of the clocks, and ${read}. Give its offset.`);
    }
    return ts;
  }

  private unreadable(value: unknown, why = ""): TimeFault {
    const { timeFormat } = this.options;
    const advice = timeFormat
      ? `It does not fit ${option("timeFormat")}, ${show(timeFormat)}.`
      : `Write it as 2026-03-01T10:15:00Z, or set ${option("timeFormat")}.`;
    return new TimeFault(`${show(value)} is not a time.${why} ${advice}`);
  }
}
