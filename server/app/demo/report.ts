/** What the demo prints. */
import type { Row } from "../../../engine/query.ts";

export function greeting(url: string, patterns: number, apiKey: string | undefined): string {
  const payments = [2, 3, 900].map((amount) => ({ account: "you", amount }));
  const header = apiKey === undefined ? "" : ` -H 'Authorization: Bearer YOUR_KEY'`;
  return `
${patterns} example patterns are watching a simulated bank, in which a fraud is planted every few seconds.

  Open the console:
    ${url}/

  Watch one pattern from another terminal:
    npx wscat -c '${url.replace("http", "ws")}/v1/ws?pattern=card-testing'${header}

  Set it off yourself:
    curl '${url}/v1/events?type=payment&return=deltas'${header} -d '${JSON.stringify(payments)}'

Matches follow as they come. Ctrl-C stops the demo.
`;
}

const telling = ["account", "user", "from", "to", "order", "city", "amount", "total", "count"];

function isRow(value: unknown): value is Row {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const clockTime = (ts: number): string => new Date(ts).toTimeString().slice(0, 8);

function brief(name: string, value: unknown): string {
  if (typeof value === "number" && (name === "ts" || name === "since")) return clockTime(value);
  if (!isRow(value)) return String(value);
  const shown = telling.filter((field) => field in value).map((field) => value[field]);
  return `[${shown.join(" ")}]`;
}

/** One line, with each event cut down to the fields that tell the story. */
export function matchLine(pattern: string, { diff, match }: { diff: number; match: Row }, now: number): string {
  const columns = Object.entries(match).map(([name, value]) => `${name}=${brief(name, value)}`);
  const line = `${clockTime(now)}  ${pattern.padEnd(18)}  ${diff < 0 ? "withdrawn: " : ""}${columns.join(" ")}`;
  // Anyone can post events, and their control characters must not reach the terminal.
  return line.replace(/\p{Cc}/gu, "?");
}
