/** What the demo prints. */
import type { Row } from "../../../engine/query.ts";

interface Delta {
  readonly diff: number;
  readonly match: Row;
}

interface Scored {
  readonly type: string;
  readonly id: string | number;
  readonly score: number;
  readonly reasons: readonly { readonly pattern: string; readonly score: number }[];
}

export function greeting(url: string, patterns: number, apiKey: string | undefined): string {
  const payments = [2, 3, 900].map((amount) => ({ account: "you", card: "card-you", amount }));
  const header = apiKey === undefined ? "" : ` -H 'Authorization: Bearer YOUR_KEY'`;
  return `
${patterns} rules are watching a simulated bank, in which a fraud is planted every few seconds.
Those on payments add up to a score. One reads a list of blocked cards, and one runs in shadow.

  Open the console:
    ${url}/

  Watch all rules from another terminal:
    npx wscat -c '${url.replace("http", "ws")}/v1/ws?pattern=*'${header}

  Pay three times, and read the scores:
    curl '${url}/v1/events?type=payment&return=scores'${header} -d '${JSON.stringify(payments)}'

  Block that card, and then pay again:
    curl -X PUT '${url}/v1/tables/blocked_cards/rows/card-you'${header}

Matches and scores follow as they come. Ctrl-C stops the demo.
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

/** Anyone can post events and name patterns, and their control characters must not reach the terminal. */
function lineOf(now: number, subject: string, text: string): string {
  return `${clockTime(now)}  ${subject.padEnd(18)}  ${text}`.replace(/\p{Cc}/gu, "?");
}

/** One line, with each event cut down to the fields that tell the story. */
export function matchLine(pattern: string, { diff, match }: Delta, now: number, isShadow = false): string {
  const columns = Object.entries(match).map(([name, value]) => `${name}=${brief(name, value)}`);
  return lineOf(now, pattern, `${isShadow ? "in shadow: " : ""}${diff < 0 ? "withdrawn: " : ""}${columns.join(" ")}`);
}

export function scoreLine({ type, id, score, reasons }: Scored, now: number): string {
  const parts = reasons.map((reason) => `${reason.pattern} ${reason.score}`);
  return lineOf(now, `  score ${score}`, `${type} ${id}: ${parts.join(" + ")}`);
}
