import { z } from "zod";

const units: ReadonlyMap<string, number> = new Map([
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
  ["ms", 1],
]);

const part = /(\d+(?:\.\d+)?)(ms|s|m|h|d)/g;
const whole = /^(?:\d+(?:\.\d+)?(?:ms|s|m|h|d) ?)+$/;
const longestText = 64;

/** The milliseconds in `90000`, `"90s"` or `"1m30s"`. Undefined for anything else, and for a negative number. */
export function parseDuration(value: number | string): number | undefined {
  if (typeof value === "number") return value >= 0 && value <= Number.MAX_SAFE_INTEGER ? value : undefined;
  if (value.length > longestText || !whole.test(value)) return undefined;
  let total = 0;
  for (const [, amount, unit = ""] of value.matchAll(part)) total += Number(amount) * (units.get(unit) ?? Number.NaN);
  // In binary, 1.1 * 3600000 is not quite 3960000.
  return parseDuration(Number.isInteger(total) ? total : Number(total.toPrecision(15)));
}

/** Text that `parseDuration` reads back, to a millionth of a millisecond. */
export function formatDuration(milliseconds: number): string {
  let text = "";
  let rest = milliseconds;
  for (const [unit, size] of units) {
    const amount = size === 1 ? Number(rest.toFixed(6)) : Math.floor(rest / size);
    if (amount > 0) text += `${amount}${unit}`;
    rest %= size;
  }
  return text || "0s";
}

const error = 'Expected a duration: a number of milliseconds, or text such as "500ms", "90s", "1h30m" or "7d".';

export const durationSchema = z
  .union([z.number().meta({ minimum: 0 }), z.string().meta({ pattern: whole.source })], { error })
  .refine((value) => parseDuration(value) !== undefined, { error });
