/** Numbers as spreadsheets and banks write them: `1.234,50 €`, `($12.00)`, `1'000`. */
import { numericText } from "../../../patterns/values.ts";
import { largeInteger } from "../json.ts";

export type DecimalMark = "." | ",";

/** What a cell is under each decimal mark: a number, the digits of an integer that no double holds, or undefined. */
export interface WrittenNumber extends Readonly<Record<DecimalMark, number | string | undefined>> {
  readonly currency: string | undefined;
}

const currencySign = String.raw`[A-Z]{0,3}\p{Sc}|[A-Z]{3}|kr\.?|zł|Kč|Ft|Fr\.|lei|円|元|원`;
const numberParts = new RegExp(
  String.raw`^(?:([-+]) ?)?(?:(${currencySign})( ?))?([-+]?)([.,]?\d(?:[\d.,' ]*\d)?)([eE][-+]?\d+)?(-?)(?:( ?)(${currencySign}))?$`,
  "u",
);

/** Thousands are grouped in threes, or in India in twos before the last three. */
const digitGroups: Readonly<Record<DecimalMark, RegExp>> = {
  ".": /^(0|[1-9]\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})?(?:\.(\d+))?$/,
  ",": /^(0|[1-9]\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\2\d{3})*)?(?:,(\d+))?$/,
};
const ipAddress = /^(?:(?:25[0-5]|2[0-4]\d|[01]?\d\d?)(?:\.|$)){4}$/;

let currencyCodes: ReadonlySet<string> | undefined;

/** A code needs a space or decimals: `USD12` is more likely a reference. */
function isCurrency(sign: string, gap: string | undefined, digits: string): boolean {
  currencyCodes ??= new Set(Intl.supportedValuesOf("currency"));
  return !/^[A-Z]{3}$/.test(sign) || ((gap === " " || /[.,]\d\d$/.test(digits)) && currencyCodes.has(sign));
}

function valueUnder(mark: DecimalMark, sign: string, digits: string, exponent: string): number | string | undefined {
  const match = digitGroups[mark].exec(digits);
  if (!match) return undefined;
  const [, whole = "0", , fraction] = match;
  const plain = `${sign}${whole.replace(/\D/g, "")}${fraction === undefined ? "" : `.${fraction}`}${exponent}`;
  return largeInteger(plain) ?? numericText(plain);
}

export function readNumber(cell: string): WrittenNumber | undefined {
  if (cell.length > 48) return undefined;
  const spelled = cell
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\s/g, " ")
    .replace(/[\u2212\u2013]/, "-")
    .replaceAll("’", "'");
  const text = spelled.replace(/^([^\d(]*)\((.*)\)( ?\D*)$/, "-$1$2$3");
  const parts = numberParts.exec(text);
  if (!parts) return undefined;
  const [, outer = "", before, gapBefore, inner = "", digits = "", exponent = "", trailing = "", gapAfter, after] =
    parts;
  const sign = outer + inner + trailing;
  const currency = before ?? after;
  if (sign.length > 1 || (before && after)) return undefined;
  if (currency === undefined) {
    // "+33 612 345 678" is a telephone number.
    if (ipAddress.test(digits) || (sign === "+" && !/[.,]/.test(digits))) return undefined;
  } else if (!isCurrency(currency, gapBefore ?? gapAfter, digits)) return undefined;

  const minus = sign === "-" ? sign : "";
  const [point, comma] = [valueUnder(".", minus, digits, exponent), valueUnder(",", minus, digits, exponent)];
  return point === undefined && comma === undefined ? undefined : { ".": point, ",": comma, currency };
}
