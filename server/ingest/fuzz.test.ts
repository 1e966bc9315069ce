/** Seeded, so that a failure can be had again. */
import { stringify } from "csv-stringify/sync";
import fc from "fast-check";
import { DateTime } from "luxon";
import { expect, test } from "vitest";
import { Problem } from "../errors/problem.ts";
import { defaultIngestLimits, eventOptionsSchema, readTime } from "./index.ts";
import { forms, refusedForms } from "./testing/forms.ts";
import { now, readBody, readPieces } from "./testing/read.ts";

const seed = 20_240_301;
const tokens = (...words) => fc.array(fc.constantFrom(...words), { maxLength: 12 }).map((parts) => parts.join(""));

/** Rethrows whatever is not a refusal. */
function codeOf(error) {
  if (!(error instanceof Problem) || error.status >= 500) throw error;
  return error.code;
}

test("any time is read to a finite number or refused", () => {
  const text = tokens(..."0 1 12 13 31 60 2024 0000 99999 - / . : , T Z + W Mar PM UTC e ( ] 年".split(" "), " ");
  const format = tokens(
    "yyyy",
    "yy",
    "MM",
    "MMM",
    "dd",
    "HH",
    "hh",
    "mm",
    "ss",
    "SSS",
    "a",
    "XXX",
    "VV",
    "'",
    "/",
    " ",
    "(",
  );
  const options = fc.record(
    {
      timeFormat: fc.oneof(format, fc.constant("serial")),
      timeUnit: fc.constantFrom("ns", "d"),
      timeZone: fc.constantFrom("Asia/Tehran", "-03:30"),
    },
    { requiredKeys: [] },
  );
  const property = fc.property(fc.oneof(text, text, fc.double(), fc.jsonValue()), options, (value, given) => {
    const { data = {} } = eventOptionsSchema.safeParse(given);
    try {
      expect(Number.isFinite(readTime(value, data, defaultIngestLimits, now))).toBe(true);
    } catch (error) {
      expect(codeOf(error)).toMatch(/_time$/);
    }
  });
  fc.assert(property, { seed, numRuns: 5000 });
});

test("a time that Luxon writes is read back", () => {
  const formats = [
    ["yyyy-MM-dd'T'HH:mm:ss.SSSZZ"],
    ["yyyy-MM-dd HH:mm:ssZZ"],
    ["EEE, dd MMM yyyy HH:mm:ss ZZZ"],
    ["MMMM d, yyyy h:mm:ss a ZZ"],
    ["yyyyMMdd'T'HHmmssZZZ"],
    ["d.M.yyyy H:mm:ss ZZ", "dd.MM.yyyy"],
    ["M/d/yyyy hh:mm:ss a ZZ", "MM/dd/yyyy"],
  ];
  const zones = fc.constantFrom("UTC", "Europe/Paris", "America/St_Johns", "Pacific/Kiritimati");
  const seconds = fc.noBias(fc.integer({ min: 4e8, max: now / 1000 }));
  const property = fc.property(seconds, zones, fc.constantFrom(...formats), (second, zone, [format, timeFormat]) => {
    const written = DateTime.fromSeconds(second, { zone, locale: "en-US" }).toFormat(format);
    expect(readTime(written, { timeFormat }, defaultIngestLimits, now)).toBe(second * 1000);
  });
  fc.assert(property, { seed, numRuns: 2000 });
});

test("amounts that Intl writes are read back", async () => {
  const locales = fc.constantFrom("en-US", "de-DE", "fr-FR", "de-CH", "en-IN", "pt-BR", "sv-SE", "nl-NL", "pl-PL");
  const style = fc.constantFrom({}, { style: "currency" }, { style: "currency", currencySign: "accounting" });
  const amounts = fc.array(
    fc.integer().map((cents) => cents / 100),
    { minLength: 1 },
  );
  const delimiters = fc.constantFrom(",", ";", "\t", "|");
  const property = fc.asyncProperty(locales, style, amounts, delimiters, async (locale, look, values, delimiter) => {
    const { format } = new Intl.NumberFormat(locale, { minimumFractionDigits: 2, currency: "EUR", ...look });
    const file = stringify([["amount", "type"], ...values.map((value) => [format(value), "a"])], { delimiter });
    expect((await readBody(file)).events.map(({ amount }) => amount)).toEqual(values);
  });
  await fc.assert(property, { seed, numRuns: 400 });
});

test("a damaged file is read or refused, and the same in one piece as in many", async () => {
  const junk = fc.oneof(
    tokens('"', ",", ";", "\n", "\r", "{", "}", "[", "]", "\\", "1", ".", "\0", "é").map(Buffer.from),
    fc.uint8Array({ maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(400)), fc.nat(4), junk), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    fc.constantFrom(...forms, ...refusedForms),
    edits,
    async ({ file, options }, changes) => {
      let bytes = Buffer.from(file);
      for (const [position, dropped, added] of changes) {
        const at = position % bytes.length;
        bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + dropped)]);
      }
      const outcome = (reading) =>
        reading.then(
          ({ events }) => events,
          (error) => codeOf(error) && "refused",
        );
      expect(await outcome(readPieces(bytes, 13, options))).toEqual(await outcome(readBody(bytes, options)));
      for (const contentType of ["application/json", "application/x-ndjson", "text/csv"]) {
        await outcome(readBody(bytes, options, { contentType }));
      }
    },
  );
  await fc.assert(property, { seed, numRuns: 800 });
});
