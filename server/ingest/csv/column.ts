/**
 * The cells of one column -> values. Keeps what the column has shown so far: its decimal mark, its currency, and
 * whether it holds mostly numbers or mostly text.
 */
import { numericText } from "../../../patterns/values.ts";
import { largeInteger } from "../json.ts";
import { located, option, refusal, show, type Warnings } from "../messages.ts";
import { type DecimalMark, readNumber, type WrittenNumber } from "./numbers.ts";

/** A cell whose value depends on the rest of its column, such as `1,234`. */
export class Doubt {
  constructor(
    readonly cell: string,
    readonly line: number,
    readonly number: WrittenNumber,
  ) {}
}

/** What the columns of one file share. */
export interface Conventions {
  readonly nulls: ReadonlySet<string>;
  /** Of `nulls`, those that could also be a name or a code. */
  readonly doubtfulNulls: ReadonlySet<string>;
  readonly decimal: DecimalMark | undefined;
  readonly warnings: Warnings;
}

const threeDecimals = /^-?[1-9]\d{0,2}\.\d{3}$/;
/** How a spreadsheet saves a card number or an epoch time: to six digits. */
const roundedId = /^\d[.,]\d{1,5}E\+(?:09|[12]\d)$/;
const bracketedWhole = /^\(\d+\)$/;
const mayBeNumber = /^(?![a-zA-Z][\w-]*$)\D{0,7}[\d０-９][^:/]*$/;

/** `="0042"` is how an export keeps a spreadsheet from dropping the zeros. */
function asText(cell: string): string {
  return (cell.startsWith("=") ? /^="([^"]*)"$/.exec(cell)?.[1] : undefined) ?? cell;
}

export class Column {
  /** The decimal mark of the first cell that could have only one. */
  mark: DecimalMark | undefined;
  private assumed: { mark: DecimalMark; doubt: Doubt } | undefined;
  private currency: string | undefined;
  private numbers = 0;
  private texts = 0;
  private bracketed = 0;
  private firstBracketed: Doubt | undefined;

  constructor(
    readonly name: string,
    /** An id is compared by its spelling, so `1.10` must not become `1.1`. */
    private readonly isId: boolean,
    private readonly file: Conventions,
  ) {}

  /** `cell` has no spaces around it. */
  read(cell: string, line: number): unknown {
    if (cell === "") return null;
    const number = numericText(cell);
    const digits = cell.length < 16 ? undefined : largeInteger(cell);
    if (digits !== undefined) return digits;
    if (number !== undefined) return this.readPlain(cell, number, line);
    if (this.file.nulls.has(cell)) return this.readNull(cell, line);
    if (this.isId) {
      this.checkRounding(cell, line);
      return asText(cell);
    }
    if (cell.length === 4 && cell.toLowerCase() === "true") return true;
    if (cell.length === 5 && cell.toLowerCase() === "false") return false;
    const written = mayBeNumber.test(cell) ? readNumber(cell) : undefined;
    if (written) {
      this.numbers++;
      const doubt = new Doubt(cell, line, written);
      if (bracketedWhole.test(cell) && this.bracketed++ === 0) this.firstBracketed = doubt;
      return doubt;
    }
    this.texts++;
    return asText(cell);
  }

  /** A cell that a sheet stores as a number, so that its decimal mark is in no doubt. */
  readStored(number: number, line: number): number {
    this.numbers++;
    if (Math.abs(number) >= 1e15 && number % 10 === 0) this.warnOfRounding(String(number), line);
    return number;
  }

  /** Call it once the input has ended. */
  end(): void {
    if (!this.firstBracketed || this.bracketed < this.numbers + this.texts) return;
    const { cell, line, number } = this.firstBracketed;
    const cause = `The column ${show(this.name)} holds only whole numbers in brackets, which were read as negative amounts`;
    this.warn(
      "brackets",
      line,
      () => `${cause}: ${show(cell)} is ${number["."]}. If they are codes, compare them with the minus.`,
    );
  }

  /** Learns from a doubt that `read` gave. Call it for all those of a batch before `settle`. */
  survey(doubt: Doubt): void {
    const { ".": point, ",": comma } = doubt.number;
    if (this.isText() || (point !== undefined && comma !== undefined)) return;
    this.show(point === undefined ? "," : ".", doubt.cell, doubt.line);
  }

  /** Undefined while the cell has two readings and nothing says which is meant. `usual` is the mark of the other columns. */
  settle(doubt: Doubt, usual: DecimalMark | undefined): unknown {
    const { cell, line, number } = doubt;
    if (this.isText()) return numericText(cell) ?? cell;
    this.checkRounding(cell, line);
    this.checkCurrency(doubt);
    if (this.file.decimal !== undefined) return number[this.file.decimal] ?? cell;
    if (number["."] === undefined || number[","] === undefined || number["."] === number[","]) {
      return number["."] ?? number[","];
    }
    const mark = this.mark ?? usual;
    if (mark === undefined) return undefined;
    this.assumed ??= { mark, doubt };
    return number[mark];
  }

  ambiguity({ cell, line, number }: Doubt): Error {
    const message =
      `${show(cell)} in the column ${show(this.name)} could be ${number["."]} or ${number[","]}, and no other ` +
      `number settles it. Set ${option("decimal")} to point or comma.`;
    return refusal("ambiguous_number", `line ${line}`, message);
  }

  private readPlain(cell: string, number: number, line: number): unknown {
    if (this.isId && String(number) !== cell && `${number}.0` !== cell) {
      this.checkRounding(cell, line);
      return cell;
    }
    this.numbers++;
    if (this.isId || !cell.includes(".")) return number;
    if (number >= 1e9) this.checkRounding(cell, line);
    const written = (this.file.decimal ?? this.mark) !== "." && threeDecimals.test(cell);
    if (written) return new Doubt(cell, line, { ".": number, ",": Number(cell.replace(".", "")), currency: undefined });
    if (this.mark !== ".") this.show(".", cell, line);
    return number;
  }

  private readNull(cell: string, line: number): null {
    if (this.isText() && this.file.doubtfulNulls.has(cell)) {
      const advice = `If it is one, list the words that are not in ${option("nulls")}, such as NULL.`;
      this.warn("null", line, () => `${show(cell)} in the column ${show(this.name)} was read as no value. ${advice}`);
    }
    return null;
  }

  private isText(): boolean {
    return this.texts > this.numbers;
  }

  private show(mark: DecimalMark, cell: string, line: number): void {
    this.mark ??= mark;
    if (this.assumed === undefined || this.assumed.mark === mark) return;
    const { doubt, mark: assumed } = this.assumed;
    const message =
      `${show(cell)} in the column ${show(this.name)} has a decimal ${mark === "." ? "point" : "comma"}, so ` +
      `${show(doubt.cell)} on line ${doubt.line} may not be ${doubt.number[assumed]}. ` +
      `Set ${option("decimal")} to point or comma.`;
    throw refusal("ambiguous_number", `line ${line}`, message);
  }

  private checkRounding(cell: string, line: number): void {
    if (roundedId.test(cell)) this.warnOfRounding(cell, line);
  }

  private warnOfRounding(cell: string, line: number): void {
    const advice = "If it is an id or a time, its last digits are lost: export the column again as text.";
    this.warn(
      "rounded",
      line,
      () => `${show(cell)} in the column ${show(this.name)} was rounded by a spreadsheet. ${advice}`,
    );
  }

  private checkCurrency({ cell, line, number: { currency } }: Doubt): void {
    this.currency ??= currency;
    if (currency === undefined || currency === this.currency) return;
    const other = `has other amounts in ${this.currency}. Currency signs are dropped, and amounts are not converted.`;
    this.warn("currency", line, () => `The column ${show(this.name)} holds ${show(cell)}, but ${other}`);
  }

  private warn(topic: string, line: number, describe: () => string): void {
    this.file.warnings.add(`${topic} ${this.name}`, () => located(`line ${line}`, describe()));
  }
}
