/** A time that is spread over several fields: joining those that were named, and noticing those that were not. */
import { type Fields, fold, isBlank } from "./fields.ts";
import { flagOf, option, show } from "./messages.ts";
import { isZoneName } from "./zone.ts";

const timeOfDay = /^\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]\.?M\.?)?$/i;
const midnight = /[T ]00:00(?::00(?:\.0+)?)?(?:Z| UTC)?$/;
const zoneField = /(?:^|[^a-z])(?:tz|time.?zone|utc.?offset)(?:$|[^a-z])|^(?:zone|offset)$/;
const endsInZone = /:\d\d(?:[.,]\d+)? ?(?:[AP]M )?(?:Z|[+-]\d|(?![AP]\.?M\b)[a-z]{2})/i;
const dateParts = [/year|^y+r?$/, /mon|^m+$/, /day|^d+$/];

export function isTimeOfDay(value: unknown): value is string {
  return typeof value === "string" && timeOfDay.test(value.trim());
}

const isPart = (text: string | undefined): boolean => /^(?:\d{1,4}|[a-z]{3,9})$/i.test(text ?? "");

/** The names of the columns say which is the month. If they do not, the date is read as any other with slashes is. */
function dateOf(names: readonly string[], parts: readonly string[]): string {
  const ordered = dateParts.map((part) => parts[names.findIndex((name) => part.test(fold(name)))]);
  const [year, month, day] = ordered;
  if (year === undefined || month === undefined || day === undefined) return parts.join("/");
  return `${year.length <= 2 ? Number(year) + (Number(year) < 70 ? 2000 : 1900) : year}-${month}-${day}`;
}

/** One text from the values of several fields, or null if one of them is blank. A format takes them with spaces between. */
export function joinTime(names: readonly string[], values: readonly unknown[], hasFormat: boolean): string | null {
  if (values.some(isBlank)) return null;
  const parts = values.map((value) => (typeof value === "object" ? show(value) : String(value).trim()));
  if (hasFormat) return parts.join(" ");
  const inParts = parts.length >= 3 && parts.slice(0, 3).every(isPart);
  const date = inParts ? dateOf(names.slice(0, 3), parts.splice(0, 3)) : (parts.shift() ?? "").replace(midnight, "");
  const clock: string[] = [];
  while (clock.length < 3 && /^\d\d?(?:\.\d+)?$/.test(parts[0] ?? "")) {
    clock.push((parts.shift() ?? "").replace(/^\d(?!\d)/, "0$&"));
  }
  if (clock.length === 1) clock.push("00");
  return [date, clock.join(":"), ...parts].filter((part) => part !== "").join(" ");
}

function naming(names: readonly string[]): string {
  return `name them all in ${option("time")}, as in ${flagOf("time")} ${show(names.join(","))}`;
}

/** What to do about a time of day with no date. */
export function dateAdvice(record: Fields, names: readonly string[]): string {
  const others = Object.keys(record).filter((key) => !names.includes(key));
  const parts = dateParts.flatMap((part) => others.find((key) => part.test(fold(key))) ?? []);
  const date = parts.length === 3 ? parts : [others.find((key) => /date|day/.test(fold(key))) ?? "Date"];
  return `If the date is in other fields, ${naming([...date, ...names])}.`;
}

/** A warning, if `time` lacks its time of day or its zone and another field seems to hold it. `names` were read. */
export function partLeftOut(
  record: Fields,
  names: readonly string[],
  time: string,
  hasZone: boolean,
): string | undefined {
  const others = Object.keys(record).filter((key) => !names.includes(key) && key !== "_ts");
  const isDateAlone = !/\d:\d|\dT\d|^[\d.]{9,}$/.test(time) || /^\d\d?\.\d\d?\.\d+$/.test(time) || midnight.test(time);
  const clock = isDateAlone ? others.find((key) => isTimeOfDay(record[key])) : undefined;
  if (clock !== undefined) {
    const cause = `${show(time)} was read as midnight, but the field ${show(clock)} holds a time of day.`;
    return `${cause} If they belong together, ${naming([...names, clock])}.`;
  }
  if (hasZone || endsInZone.test(time) || /^[\d.]+$/.test(time)) return undefined;
  const zone = others.find((key) => {
    const value = record[key];
    if (typeof value !== "string" || /^(?:|Z|UTC|GMT|\+00:?00)$/i.test(value)) return false;
    return isZoneName(value) || (zoneField.test(fold(key)) && /^(?:[A-Z]{3,4}|.*[+-]\d.*|\w+\/.*)$/.test(value));
  });
  if (zone === undefined) return undefined;
  const cause = `${show(time)} was read as UTC, but the field ${show(zone)} holds ${show(record[zone])}.`;
  return `${cause} If that is its zone, ${naming([...names, zone])}.`;
}
