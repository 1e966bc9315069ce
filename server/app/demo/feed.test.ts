import { expect, test } from "vitest";
import { examples } from "../../../patterns/examples/index.ts";
import { createMatcher } from "../../../runtime/index.ts";
import { Feed } from "./feed.ts";
import { matchLine } from "./report.ts";

test("each planted story sets off its own pattern once and no other, and honest customers set off none", () => {
  let seed = 1;
  const feed = new Feed(() => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  });
  const found: string[] = [];
  const matchers = examples.map(({ name, pattern }) =>
    createMatcher(pattern, { onDelta: (_, diff) => found.push(`${name} ${diff}`) }),
  );
  let now = Date.UTC(2026, 2, 2);
  for (const example of [...examples, ...examples]) {
    const events = feed.story(example, now);
    for (const end = now + 2500; now < end; now += 250) events.push(...feed.honest(now));
    for (const matcher of matchers) for (const event of events) expect(matcher.insert(event)).not.toBe("late");
    expect(found.splice(0)).toEqual([`${example.name} 1`]);
  }
});

test("a match is one line, whatever its events hold", () => {
  const match = { big: { account: "a\n\u001b[2J", amount: 900, note: "left out" }, total: 3 };
  expect(matchLine("card-testing", { diff: -1, match }, 0)).toMatch(
    /^\d\d:\d\d:\d\d {2}card-testing +withdrawn: big=\[a\?\?\[2J 900\] total=3$/,
  );
});
