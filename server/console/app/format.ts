/** Values as people read them. Times are in UTC, as the server reads those that have no zone. */

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const units = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
  ["ms", 1],
] as const;

export const formatCount = (count: number): string => whole.format(count);
export const formatShort = (count: number): string => short.format(Math.round(count * 10) / 10);

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

/** `2026-03-01 10:15:00`, with milliseconds if asked for. */
export function formatTime(ts: number, withMilliseconds = false): string {
  const iso = new Date(ts).toJSON();
  return iso ? iso.slice(0, withMilliseconds ? -1 : -5).replace("T", " ") : String(ts);
}

/** The two largest units, as in `1h 30m`, or else `2.5s`. */
export function formatDuration(ms: number): string {
  if (ms >= 1000 && ms < 59_950) return `${Math.round(ms / 100) / 10}s`;
  const parts: string[] = [];
  let rest = Math.round(ms);
  for (const [unit, size] of units) {
    if (parts.length > 0 || rest >= size) parts.push(`${Math.floor(rest / size)}${unit}`);
    rest %= size;
  }
  const shown = parts.slice(0, 2).filter((part) => !part.startsWith("0"));
  return shown.join(" ") || "0s";
}

/** Unseen, they would let an event's sender make `0001` read as `1000`. */
const directionControls = /[\u202a-\u202e\u2066-\u2069]/g;

export function formatValue(value: unknown): string {
  if (typeof value === "string")
    return value.replace(directionControls, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);
  if (Array.isArray(value) && value.length > 0 && value.every((item) => typeof item !== "object")) {
    return value.map(formatValue).join(", ");
  }
  // Sums of decimals pick up binary noise, as in 0.30000000000000004.
  if (typeof value === "number" && !Number.isInteger(value)) return String(Number(value.toPrecision(14)));
  return formatValue(JSON.stringify(value) ?? "");
}

export function formatSize(bytes: number): string {
  if (bytes < 1e3) return counted(bytes, "byte");
  return bytes < 1e6 ? `${formatShort(bytes / 1e3)} kB` : `${formatShort(bytes / 1e6)} MB`;
}

/** `5m ago`, in its largest unit. */
export function formatAge(ts: number, now = Date.now()): string {
  return now - ts < 60_000 ? "just now" : `${formatDuration(now - ts).split(" ")[0]} ago`;
}

export function formatPercent(share: number | null | undefined): string {
  return share === null || share === undefined ? "–" : `${Math.round(share * 1000) / 10}%`;
}

/** A number with endless decimals, such as an average, is cut to 2, or to 4 digits if it is small. */
export function formatMeasure(value: unknown): string {
  if (typeof value !== "number" || Number(value.toFixed(6)) === value) return clipped(value);
  return String(Number(Math.abs(value) < 10 ? value.toPrecision(4) : value.toFixed(2)));
}

/** So that a huge value costs no layout. */
export const clipped = (value: unknown): string => formatValue(value).slice(0, 200);

/** `count-12` comes before `count-100`. */
export const compareNames = new Intl.Collator("en", { numeric: true }).compare;

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
