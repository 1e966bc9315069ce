/**
 * Text -> the objects of a JSON array, of NDJSON, or of any run of objects and arrays such as `jq` prints.
 * Keeps only the text of the object that it is in the middle of.
 */
import type { Batch } from "./batch.ts";
import { endOfValue, parseJson, tooDeep, tooDeepEnd, unfinishedEnd } from "./json.ts";
import { eventTooLarge, option, refusal, show } from "./messages.ts";
import type { Reading } from "./records.ts";
import { countLines } from "./text.ts";
import { Unwrapper } from "./unwrap.ts";

/** `first` and `next` want an array's element, and `after` follows one. */
type State = "outside" | "first" | "next" | "after";

const moves: Readonly<Record<State, Readonly<Record<string, State>>>> = {
  outside: { "{": "outside", "[": "first" },
  first: { "{": "after", "]": "outside" },
  next: { "{": "after" },
  after: { ",": "next", "]": "outside" },
};

/** A bare key of a table. It stands where an object can. */
const bareKey = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|[-\w.+]+/y;

/** Files that were joined end to end have one each. */
const byteOrderMark = "\ufeff";

class Splitter {
  private state: State = "outside";
  private unfinished = "";
  private line = 1;
  private arrays = 0;
  private count = 0;

  constructor(private readonly reading: Reading) {}

  write(piece: string): Batch {
    const text = this.unfinished + piece;
    const { maxEventBytes, maxEventDepth } = this.reading.limits;
    const takesKeys = this.reading.table !== undefined;
    const records: unknown[] = [];
    const lines: number[] = [];
    let lineEnd = text.indexOf("\n");
    let at = 0;
    while (at < text.length) {
      const char = text.charAt(at);
      if (char === "\n") this.line++;
      if (char === "\n" || char === " " || char === "\t" || char === byteOrderMark) {
        at++;
        continue;
      }
      const isKey = takesKeys && !"{}[],".includes(char);
      const state = moves[this.state][isKey ? "{" : char];
      if (state === undefined) throw this.unexpected(text.slice(at, at + 30));
      if (char === "{" || isKey) {
        const end = isKey ? this.endOfKey(text, at) : endOfValue(text, at, maxEventDepth);
        if (end === tooDeepEnd) throw this.brokenOrDeep(text.slice(at));
        if ((end === unfinishedEnd ? text.length : end) - at > maxEventBytes) {
          const hint = this.count === 0 ? ` If it wraps an array of records, set ${option("records")}.` : "";
          throw eventTooLarge(`line ${this.line}`, maxEventBytes, hint);
        }
        if (end === unfinishedEnd) break;
        const source = text.slice(at, end);
        records.push(parseJson(source, maxEventDepth, this.line));
        lines.push(this.line);
        if (lineEnd !== -1 && lineEnd < at) lineEnd = text.indexOf("\n", at);
        if (lineEnd !== -1 && lineEnd < end) this.line += countLines(source);
        at = end;
      } else {
        if (char === "[") this.arrays++;
        at++;
      }
      this.state = state;
    }
    this.unfinished = text.slice(at);
    return this.batch(records, lines);
  }

  end(): void {
    if (this.unfinished !== "") throw this.notClosed("object");
    if (this.state !== "outside") throw this.notClosed("array");
  }

  private endOfKey(text: string, at: number): number {
    bareKey.lastIndex = at;
    const found = bareKey.test(text);
    if (found && bareKey.lastIndex < text.length) return bareKey.lastIndex;
    if (found || !text.includes("\n", at)) return unfinishedEnd;
    throw this.unexpected(text.slice(at, at + 30));
  }

  /** The elements of one array are known by their positions, since they often share a line. */
  private batch(records: unknown[], lines: number[]): Batch {
    const first = this.count;
    this.count += records.length;
    const path = this.reading.options.records?.replace(/^|\./g, "/") ?? "";
    if (this.arrays === 1) return { records, place: (index) => `${path}/${first + index}` };
    return { records, place: (index) => `line ${lines[index]}` };
  }

  /** Lines that lack their ends pile up like nesting, but unlike nesting they follow no colon. */
  private brokenOrDeep(text: string): Error {
    return /^[^\n]*[^\n:[,\s]\s*\n\{/.test(text) ? this.notClosed("object") : tooDeep(this.line);
  }

  private notClosed(what: string): Error {
    return refusal(
      "invalid_json",
      `line ${this.line}`,
      `Not JSON: this ${what} is not closed. Was the input cut short?`,
    );
  }

  private unexpected(text: string): Error {
    const found = show(text.split("\n", 1)[0]);
    const place = `line ${this.line}`;
    if (this.state === "after") return refusal("invalid_json", place, `Not JSON: expected "," or "]" at ${found}.`);
    const hint = this.line === 1 && this.state === "outside" ? ` If this is CSV, set ${option("format")} to csv.` : "";
    const expected = this.reading.table ? "a row or a key" : "an event, which is a JSON object,";
    return refusal("invalid_json", place, `Expected ${expected} at ${found}.${hint}`);
  }
}

export async function* readJsonRecords(pieces: AsyncIterable<string>, reading: Reading): AsyncGenerator<Batch> {
  const { options, limits, table } = reading;
  const unwrapper = options.records === undefined ? undefined : new Unwrapper(options.records, limits.maxEventDepth);
  const splitter = new Splitter(reading);
  for await (const piece of pieces) yield splitter.write(unwrapper ? unwrapper.write(piece) : piece);
  unwrapper?.end();
  // Only what follows a bare key shows that it has ended.
  if (table) yield splitter.write(" ");
  splitter.end();
}
