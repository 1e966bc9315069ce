/**
 * JSON text -> only the arrays at one path in it, such as `Records` or `hits.hits`. Everything else is dropped but its
 * line ends, so that lines keep their numbers. Keeps the keys of the objects that it is inside.
 */
import { fold } from "./fields.ts";
import { tooDeep } from "./json.ts";
import { option, refusal, show } from "./messages.ts";

const longestKey = 200;

function keyOf(spelling: string): string {
  try {
    return JSON.parse(`"${spelling}"`);
  } catch {
    return spelling;
  }
}

export class Unwrapper {
  /** For each open object its latest key, and for each open array nothing. Outside the wanted array only. */
  private readonly open: (string | undefined)[] = [];
  private depthInside = 0;
  private inText = false;
  private escaped = false;
  private lastText = "";
  private line = 1;
  /** Of the outermost object in hand. */
  private found = false;
  private otherArrays: string[] = [];

  constructor(
    private readonly path: string,
    private readonly maxDepth: number,
  ) {}

  write(piece: string): string {
    let kept = "";
    let from = 0;
    for (let at = 0; at < piece.length; at++) {
      const char = piece.charAt(at);
      const wasInside = this.depthInside > 0;
      if (char === "\n") {
        this.line++;
        if (!wasInside) kept += char;
      } else if (this.inText) this.readText(char);
      else if (char === '"') [this.inText, this.lastText] = [true, ""];
      else if (!wasInside) {
        this.readOutside(char);
        from = at;
      } else if (char === "[") this.depthInside++;
      else if (char === "]" && --this.depthInside === 0) kept += piece.slice(from, at + 1);
    }
    return this.depthInside > 0 ? kept + piece.slice(from) : kept;
  }

  end(): void {
    if (this.open.length === 0 && !this.inText) return;
    throw refusal("invalid_json", `line ${this.line}`, "Not JSON: this object is not closed. Was the input cut short?");
  }

  private readText(char: string): void {
    this.inText = this.escaped || char !== '"';
    this.escaped = !this.escaped && char === "\\";
    if (this.inText && this.depthInside === 0 && this.lastText.length <= longestKey) this.lastText += char;
  }

  private readOutside(char: string): void {
    const { open } = this;
    const isOutermost = (): boolean => open.every((key) => key === undefined);
    if (char === "{") {
      if (isOutermost()) [this.found, this.otherArrays] = [false, []];
      open.push("");
    } else if (char === "[") this.openArray();
    else if (char === ":" && open.at(-1) !== undefined) open[open.length - 1] = keyOf(this.lastText);
    else if (char === "}" || char === "]") {
      if (open.length === 0 || (open.pop() === undefined) !== (char === "]")) throw this.unexpected(char);
      if (char === "}" && isOutermost() && !this.found) throw this.notFound();
    } else if (open.length === 0 && char.trim() !== "") throw this.unexpected(char);
    if (open.length > this.maxDepth) throw tooDeep(this.line);
  }

  private openArray(): void {
    const path = this.open.filter((key) => key !== undefined).join(".");
    if (this.open.at(-1) !== undefined && fold(path) === fold(this.path)) {
      this.found = true;
      this.depthInside = 1;
      return;
    }
    if (path !== "" && this.otherArrays.length < 8 && !this.otherArrays.includes(path)) this.otherArrays.push(path);
    this.open.push(undefined);
  }

  private unexpected(char: string): Error {
    return refusal("invalid_json", `line ${this.line}`, `Not JSON: ${show(char)} is out of place.`);
  }

  private notFound(): Error {
    const others = this.otherArrays.length > 0 ? ` It has arrays at ${this.otherArrays.map(show).join(", ")}.` : "";
    const message = `This object has no array at ${show(this.path)}, which ${option("records")} names.${others}`;
    return refusal("invalid_json", `line ${this.line}`, message);
  }
}
