import { expect, test } from "vitest";
import { examples } from "../../../patterns/examples/index.ts";
import { createRulebook } from "../../../runtime/index.ts";
import { Feed } from "./feed.ts";
import { matchLine, scoreLine } from "./report.ts";
import { rules, shadowName, tables } from "./rules.ts";

test("each planted story sets off its own pattern once and no other, and honest customers set off none", () => {
  let seed = 1;
  const feed = new Feed(() => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  });
  const found: string[] = [];
  const book = createRulebook({ onDelta: (name, _, diff) => found.push(`${name} ${diff}`) });
  for (const { name, key, rows } of tables) book.setTable(name, rows, { key });
  for (const [name, pattern] of rules) book.put(name, pattern);
  let inShadow = 0;
  let now = Date.UTC(2026, 2, 2);
  for (const example of [...examples, ...examples]) {
    const events = feed.story(example, now);
    for (const end = now + 2500; now < end; now += 250) events.push(...feed.honest(now));
    for (const event of events) expect(book.insert(event)).not.toBe("late");
    const live = found.filter((delta) => !delta.startsWith(shadowName));
    inShadow += found.splice(0).length - live.length;
    expect(live).toEqual([`${example.name} 1`]);
  }
  expect(inShadow).toBeGreaterThan(0);
});

test("a match is one line, whatever its events hold", () => {
  const match = { big: { account: "a\n\u001b[2J", amount: 900, note: "left out" }, total: 3 };
  expect(matchLine("card-testing", { diff: -1, match }, 0)).toMatch(
    /^\d\d:\d\d:\d\d {2}card-testing +withdrawn: big=\[a\?\?\[2J 900\] total=3$/,
  );
});

test("a score is one line with its reasons", () => {
  const reasons = [
    { pattern: "a", score: 60 },
    { pattern: "b", score: 40 },
  ];
  expect(scoreLine({ type: "payment", id: "p1", score: 100, reasons }, 0)).toMatch(
    /score 100 +payment p1: a 60 \+ b 40$/,
  );
});
