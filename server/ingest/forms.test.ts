/** The forms again, cut at any byte. server/cli/forms.test.ts takes them through the real doors. */
import { expect, test } from "vitest";
import { forms, payments, refusedForms } from "./testing/forms.ts";
import { readPieces } from "./testing/read.ts";

const lowerCased = (event) =>
  Object.fromEntries(Object.entries(event).map(([key, value]) => [key.toLowerCase(), value]));

test.each(forms)("reads $name in pieces of any size", async ({ file, options, warns }) => {
  for (const size of [1, 7, 1000]) {
    const { events, warnings } = await readPieces(file, size, options);
    expect(events.map(lowerCased)).toMatchObject(payments);
    expect(warnings).toEqual(warns ? [expect.stringContaining(warns)] : []);
  }
});

test.each(refusedForms)("refuses $name in pieces of any size", async ({ file, options, code, line, names }) => {
  for (const size of [1, 7, 1000]) {
    await expect(readPieces(file, size, options)).rejects.toMatchObject({
      code,
      errors: [{ path: `line ${line}`, message: expect.stringContaining(names) }],
    });
  }
});
