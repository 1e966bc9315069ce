import { dirname } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Command } from "commander";
import { parse } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { eventOptionsSchema } from "../ingest/index.ts";
import { until } from "../testing/doors.ts";
import { addInputFlags } from "./input-flags.ts";
import { Printer } from "./printer.ts";
import { command, deltasIn, scratchFiles, startCommand } from "./testing/command.ts";

const save = scratchFiles();
const probe = {
  sequence: [
    { as: "small", type: "payment", where: "amount < 100" },
    { as: "big", type: "payment", where: "amount > 400" },
  ],
  by: "account",
  within: "1h",
  select: { small: "small.amount", big: "big.amount" },
};
const fraud = save("fraud.json", probe);
const header = "type,ts,account,amount\n";
const row = (minute, amount) => `payment,2024-03-01 10:${minute},A,${amount}\n`;
const payments = save("payments.csv", header + row(10, 5) + row(20, 950));
const found = { diff: 1, match: { small: 5, big: 950 } };

test("every event option is a flag", () => {
  const flags = addInputFlags(new Command()).options.map((option) => option.attributeName());
  expect(flags.sort()).toEqual([...Object.keys(eventOptionsSchema.shape), "sort"].sort());
});

test("merges files of different formats by time, and ends with a summary", async () => {
  const earlier = save("earlier.json", [{ type: "payment", ts: "2024-03-01T10:00Z", account: "A", amount: 7 }]);
  const { out, err } = await command("run", fraud, payments, earlier);
  expect(
    deltasIn(out)
      .map(({ match }) => match.small)
      .sort(),
  ).toEqual([5, 7]);
  expect(err).toMatch(/^2 matches in 3 events, from 2024-03-01T10:00:00Z to 2024-03-01T10:20:00Z\. Took/);
});

test("prints nothing if a later file has a fault", async () => {
  const { out, failure } = await command("run", fraud, payments, save("bad.csv", header + row("xx", 1)));
  expect([out, failure]).toEqual(["", expect.stringContaining("bad.csv: line 2: ")]);
});

test.each([
  [["nowhere.csv"], "Cannot read nowhere.csv: there is no such file."],
  [["."], "it is a folder"],
  [[payments, "--time-zone", "Mars"], "--time-zone: Not a time zone"],
  [[payments, "--format", "table"], "--output table"],
  [[payments, "--clock", "soon"], '"end"'],
])("%j is refused", async (words, message) => {
  expect((await command("run", fraud, ...words)).failure).toContain(message);
});

test("says that repeated ids were ignored", async () => {
  const { out, err } = await command("run", fraud, payments, "--id", "account");
  expect(out).toBe("");
  expect(err).toMatch(/repeat an id.*"payment" "A".*--id.*\n0 matches in 1 event \(1 duplicate\)/);
});

test("leaves deadlines pending unless the clock is moved", async () => {
  const steps = [
    { as: "a", type: "payment" },
    { as: "b", type: "receipt", absent: true },
  ];
  const unpaid = save("unpaid.json", { sequence: steps, within: "1h", select: { amount: "a.amount" } });
  const amounts = async (...flags) =>
    deltasIn((await command("run", unpaid, payments, ...flags)).out).map(({ match }) => match.amount);
  expect(await command("run", unpaid, payments)).toEqual({ out: "", err: expect.stringContaining("--clock") });
  expect(await amounts("--clock", "2024-03-01 11:10")).toEqual([5]);
  expect(await amounts("--clock", "end")).toEqual([5, 950]);
});

test("prints the matches of a pattern in pull mode", async () => {
  const { out } = await command("run", save("pull.json", { ...probe, mode: "pull" }), payments);
  expect(deltasIn(out)).toEqual([found]);
});

test("a pattern in pull mode is not suppressed, as its count on a server is not", async () => {
  const each = save("each.json", { all: [{ as: "a", type: "payment" }], within: "1h", mode: "pull", suppress: "1h" });
  const { out } = await command("run", each, save("three.csv", header + row(10, 1) + row(11, 2) + row(12, 3)));
  expect(deltasIn(out)).toHaveLength(3);
});

describe("a folder", () => {
  const listed = { on: "payment", where: "amount > @limits[account].most", select: { amount: "amount" } };
  const folder = dirname(save("rules/fraud.json", probe));
  save("rules/limit.json", listed);
  save("rules/off.json", { on: "payment", status: "paused" });
  const limits = save("limits.csv", "most,account\n100,A\n");

  test("runs each pattern that is not paused, with its tables", async () => {
    const { out, err } = await command("run", folder, payments, "--table", `limits:account=${limits}`);
    expect(deltasIn(out)).toEqual([
      { pattern: "fraud", ...found },
      { pattern: "limit", diff: 1, match: { amount: 950 } },
    ]);
    expect(err).toMatch(/paused.*off.*\n2 matches in 2 events.*\n {2}fraud {2}1\n {2}limit {2}1\n$/s);
  });

  test("has a column for the pattern", async () => {
    const { out } = await command("run", folder, payments, "--table", `limits:account=${limits}`, "-o", "csv");
    expect(out).toBe("pattern,diff,small,big,amount\nfraud,1,5,950,\nlimit,1,,,950\n");
  });

  test.each([
    [["--table", `limit=${limits}`], 'no table "limits". Did you mean "limit"? Give it with --table limits=FILE'],
    [["--table", "limits"], "NAME=FILE"],
    [["--table", "limits=nowhere.csv"], "no such file"],
    [["--table", `limits=${save("twice.txt", "A\nA\n")}`], "twice.txt: line 2: This row repeats"],
  ])("with %j is refused", async (words, message) => {
    expect((await command("run", folder, payments, ...words)).failure).toContain(message);
  });
});

test("warns of a type that differs only in its spelling, and of an array for a key", async () => {
  const events = [{ type: "payment", account: ["A"] }, { type: "Payment " }, { type: "refund" }];
  const { err } = await command(
    "run",
    fraud,
    save(
      "spelt.json",
      events.map((event) => ({ ...event, ts: 1e12, amount: 1 })),
    ),
    "-q",
  );
  expect(err).toMatch(/^Warning: .*"Payment " were not read.*\nWarning: .*"account" holds an array.*has\(.*\n$/);
});

describe("when nothing matched, it gives", () => {
  const why = async (file) => (await command("run", fraud, save("why.csv", file))).err;

  test("the funnel", async () => {
    expect(await why(header + row(10, 5) + row(11, 6))).toContain("each step:\n  small  2\n  big    0\n");
  });
  test("the field that was never seen", async () => {
    const said = await why(header.replace("amount", "amounts") + row(10, 5));
    expect(said).toContain('Did you mean "amounts"?');
    expect(said).toContain("Fields never seen: amount\n");
  });
  test("the types that the input has", async () => {
    expect(await why(header + row(10, 5).replace("payment", "PAY"))).toMatch(/type "payment".*has "PAY".*--type/);
  });
  test("the text that should be a number", async () => {
    expect(await why(header + row(10, "five"))).toContain('"amount" holds text, such as "five"');
  });
});

describe("output", () => {
  function print(format, ...matches) {
    const printer = new Printer(format);
    for (const match of matches) printer.add(match, 1);
    return printer.take(true);
  }

  test("a table is aligned, and cannot drive the terminal", () => {
    expect(print("table", { a: { ts: 0, name: "東京" }, n: 5 }, { a: { ts: 1, name: "\x1b[2J" }, n: 950 })).toBe(
      "diff  a.ts                      a.name       n\n" +
        "   1  1970-01-01T00:00:00Z      東京         5\n" +
        "   1  1970-01-01T00:00:00.001Z  \\u001b[2J  950\n",
    );
  });

  test("no cell of CSV is a formula, and numbers stay numbers", () => {
    const texts = ["=1+1", "+1", "-1+1", "@x", " =1", "\t1", "＝1", "a;=1", "-12.50", 'say "a,b"'];
    const rows = parse(print("csv", ...texts.map((text) => ({ "=name": text, n: -5 }))));
    expect(rows[0]).toEqual(["diff", "'=name", "n"]);
    expect(rows.slice(1)).toEqual(
      ["'=1+1", "'+1", "'-1+1", "'@x", "' =1", "'\t1", "'＝1", "a;'=1", "-12.50", 'say "a,b"'].map((text) => [
        "1",
        text,
        "-5",
      ]),
    );
  });

  test("CSV says which fields came too late for its header", () => {
    const printer = new Printer("csv");
    const texts = [{ a: 1 }, { a: 2, b: 3 }].map((match) => printer.add(match, 1) ?? printer.take(true));
    expect(texts).toEqual(["diff,a\n1,1\n", "1,2\n"]);
    expect(printer.warnings()).toEqual([expect.stringContaining("left out: b.")]);
  });
});

describe("as a process", () => {
  test("reads far more from standard input than its heap holds", async () => {
    const { child, printed, status } = startCommand(["run", fraud], ["--max-old-space-size=64"]);
    const note = "x".repeat(400);
    function* thousands() {
      for (let start = 0; start < 250_000; start += 1000) {
        const events = Array.from({ length: 1000 }, (_, i) => {
          return { type: "payment", ts: 1.7e12 + (start + i) * 1000, account: start, amount: [5, 950][i] ?? 200, note };
        });
        yield JSON.stringify(events);
      }
    }
    await pipeline(Readable.from(thousands()), child.stdin);
    expect(await status).toBe(0);
    expect(deltasIn(printed.out)).toEqual(Array(250).fill(found));
  });

  test("with --no-sort, prints a match of live CSV before the input ends", async () => {
    const { child, printed, status } = startCommand(["run", fraud, "--no-sort"]);
    child.stdin.write(header + row(10, 5) + row(20, 950));
    await until(() => printed.out.endsWith("\n"));
    expect(deltasIn(printed.out)).toEqual([found]);
    child.stdin.write("too,few\n");
    expect(await status).toBe(1);
    expect(printed.err).toContain("standard input: line 4");
  });
});
