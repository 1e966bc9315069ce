/** The `timeFormat` option: Unicode date tokens, in the spelling that Luxon reads. */
import { DateTime, type TokenParser } from "luxon";
import { belowMillisecond, type DateOrder } from "./dates.ts";

const token = /'[^']*'|([a-zA-Z])\1*/g;
const locale = { locale: "en-US" };

/** Also takes the capitals of `YYYY-MM-DD`, which nobody means as week-years and days of the year. */
const translations: readonly (readonly [unicode: RegExp, luxon: string])[] = [
  [/^[yYu]{2}$/, "yy"],
  [/^[yYu]{1,4}$/, "yyyy"],
  [/^(?:DD?|dd?)$/, "d"],
  [/^DDD$/, "ooo"],
  [/^S+$/, "u"],
  [/^(?:[Xx]{3}|Z{5}|[Xx])$/, "ZZ"],
  [/^(?:[Xx]{2}|Z{1,3})$/, "ZZZ"],
  [/^E{1,3}$/, "EEE"],
  [/^[aA]+$/, "a"],
  [/^VV$/, "z"],
  [/^T$/, "'T'"],
  [/^(?:M{1,4}|L{1,4}|EEEE|HH?|hh?|mm?|ss?|'.*')$/, "$&"],
];

function translate(token: string): string | undefined {
  if (/^(?:DD|dd)$/.test(token)) return "dd";
  const found = translations.find(([unicode]) => unicode.test(token));
  return found && token.replace(...found);
}

export function isSerial(format: string | undefined): boolean {
  return format === "serial" || format === "excel";
}

/** Why this cannot be a format, if it cannot. A slip here would otherwise give wrong times in silence. */
export function timeFormatFault(format: string): string | undefined {
  if (isSerial(format)) return undefined;
  const tokens = (format.match(token) ?? []).filter((token) => !token.startsWith("'"));
  const example = 'Write it as "dd/MM/yyyy HH:mm:ss", where MM is the month and mm the minute';
  const unknown = tokens.find((token) => translate(token) === undefined);
  if (format.includes("%") || tokens.length === 0) return `Not a time format. ${example}`;
  if (unknown) return `"${unknown}" is not a token of a time format. ${example}`;
  const count = (letters: RegExp): number => tokens.filter((token) => letters.test(token)).length;
  if (count(/^[ML]/) > 1 || count(/^m/) > 1) return `The format has a month or a minute twice. ${example}`;
  if (count(/^(?:d|DD?$)/) > count(/^[ML]/)) return `The format has a day but no month. ${example}`;
  if (count(/^H/) > 0 && count(/^[aA]/) > 0) return "With AM and PM, write the hour as hh, not HH";
  return undefined;
}

export class TimeFormat {
  /** Of day, month and year. It also settles dates that differ from the format in their other details. */
  readonly order: DateOrder | undefined;
  /** True if the format has an offset or a zone, so that `parse` gives an instant and not a wall-clock time. */
  readonly zoned: boolean;
  readonly hasDate: boolean;
  readonly hasYear: boolean;
  private readonly hasFraction: boolean;
  private readonly translated: string;
  private readonly parser: TokenParser;

  constructor(format: string) {
    this.translated = format.replace(token, (token) => translate(token) ?? token);
    this.parser = DateTime.buildFormatParser(this.translated, locale);
    const letters = this.translated.replace(/'[^']*'/g, "").replaceAll("L", "M");
    const order = letters
      .replace(/[^dMy]/g, "")
      .replace(/(.)\1+/g, "$1")
      .toLowerCase();
    this.order = order === "dmy" || order === "mdy" || order === "ymd" ? order : undefined;
    this.zoned = /[Zz]/.test(letters);
    this.hasDate = /[yMdo]/.test(letters);
    this.hasYear = letters.includes("y");
    this.hasFraction = letters.includes("u");
  }

  parse(text: string): number | undefined {
    const spelled = this.zoned ? text.replace(/Z$/, "+00") : text;
    const time = DateTime.fromFormatParser(spelled, this.parser, { ...locale, zone: "utc" });
    if (!time.isValid) return undefined;
    return time.toMillis() + (this.hasFraction ? this.belowMillisecond(spelled, time.millisecond) : 0);
  }

  /** Luxon reads every digit of a fraction, but keeps three. Asking it for the rest is slow, so it is asked only in doubt. */
  private belowMillisecond(text: string, millisecond: number): number {
    const kept = String(millisecond).padStart(3, "0");
    const at = text.indexOf(kept);
    const isPlain = at !== -1 && at === text.lastIndexOf(kept) && millisecond % 10 !== 0;
    const fraction = isPlain
      ? /^\d+/.exec(text.slice(at))?.[0]
      : DateTime.fromFormatExplain(text, this.translated, locale).matches?.u;
    return belowMillisecond(String(fraction ?? ""));
  }
}
