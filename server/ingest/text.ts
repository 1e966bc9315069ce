/** Bytes -> text whose lines end in "\n". A byte that the encoding does not have is refused, never replaced. */
import { isAscii, isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import iconv from "iconv-lite";
import { prepend } from "./batch.ts";
import { peekBytes } from "./bytes.ts";
import { located, option, refusal, show, Warnings } from "./messages.ts";

const replacement = "\ufffd";

const byteOrderMarks: readonly (readonly [mark: string, encoding: string])[] = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];

/** The name that the WHATWG gives a label, by which `latin1` is `windows-1252`, as on the web. */
function canonical(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return label;
  }
}

export function isEncoding(label: string): boolean {
  return !/^(?:base64|hex|binary|_.*|constructor)$/i.test(label) && iconv.encodingExists(canonical(label));
}

/** A byte-order mark outranks what was declared. Without one, UTF-16 shows in the zero halves of ASCII letters. */
function encodingOf(head: Buffer, declared = "utf-8"): string {
  const start = head.toString("hex", 0, 4);
  const marked = byteOrderMarks.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  if (head[0] && head[1] === 0 && head[2] && head[3] === 0) return "utf-16le";
  if (head[0] === 0 && head[1] && head[2] === 0 && head[3]) return "utf-16be";
  if (isEncoding(declared)) return canonical(declared);
  throw refusal("unsupported_media_type", "", `The charset ${show(declared)} is not known.`, 415);
}

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = text.indexOf("\n", from); at !== -1 && at < to; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Decodes one input piece by piece. Keeps the line that it has reached, and at most one unfinished character. */
class Decoder {
  private readonly encoding: string;
  private readonly warnings: Warnings;
  private readonly decode: (bytes: Buffer, last: boolean) => string;
  /** Only Unicode can spell U+FFFD itself, so only there is a second opinion needed on whether the bytes are bad. */
  private readonly strict: TextDecoder | undefined;
  private line = 1;
  private afterReturn = false;

  constructor(encoding: string, warnings: Warnings) {
    this.encoding = encoding;
    this.warnings = warnings;
    if (/^utf-(?:8|16[lb]e)$/.test(encoding)) {
      const lenient = new TextDecoder(encoding);
      this.strict = new TextDecoder(encoding, { fatal: true });
      this.decode = (bytes, last) => lenient.decode(bytes, { stream: !last });
    } else {
      const legacy = iconv.getDecoder(encoding);
      this.decode = (bytes, last) => legacy.write(bytes) + ((last && legacy.end()) || "");
    }
  }

  write(bytes: Buffer, last: boolean): string {
    const text = this.endLines(this.decode(bytes, last));
    const wellFormed = this.isWellFormed(bytes, last);
    const at = text.indexOf(replacement);
    if (at !== -1) {
      const place = `line ${this.line + countLines(text, 0, at)}`;
      if (!wellFormed) throw this.refusal(place, text.slice(Math.max(text.lastIndexOf("\n", at) + 1, at - 20), at));
      const message = "The text holds U+FFFD, the mark of a character that was lost before it was sent.";
      this.warnings.add("replacement", () => located(place, message));
    }
    if (!this.strict && !isAscii(bytes) && isUtf8(bytes)) {
      const message = `The input looks like UTF-8, but was read as ${this.encoding}. Check ${option("encoding")}.`;
      this.warnings.add("encoding", () => message);
    }
    this.line += countLines(text);
    return text;
  }

  private isWellFormed(bytes: Buffer, last: boolean): boolean {
    try {
      return this.strict?.decode(bytes, { stream: !last }) !== undefined;
    } catch {
      return false;
    }
  }

  private endLines(text: string): string {
    if (text === "") return text;
    const rest = this.afterReturn && text.startsWith("\n") ? text.slice(1) : text;
    this.afterReturn = text.endsWith("\r");
    return rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
  }

  private refusal(place: string, before: string): Error {
    const message =
      `The bytes${before === "" ? "" : ` after ${show(before)}`} are not ${this.encoding}. Save the file as UTF-8, ` +
      `or set ${option("encoding")} to its code page, such as windows-1252, windows-1251, gbk or shift_jis.`;
    return refusal("invalid_encoding", place, message);
  }
}

export async function* readText(
  bytes: AsyncIterable<Buffer>,
  declared: string | undefined,
  warnings: Warnings,
): AsyncGenerator<string> {
  const { head, rest } = await peekBytes(bytes);
  const decoder = new Decoder(encodingOf(head, declared), warnings);
  for await (const piece of prepend(head, rest)) yield decoder.write(piece, false);
  yield decoder.write(Buffer.alloc(0), true);
}

/** The text of a small file, such as a pattern. */
export function decodeText(bytes: Buffer, encoding?: string): string {
  return new Decoder(encodingOf(bytes, encoding), new Warnings()).write(bytes, true);
}
