import { expect, test } from "vitest";
import { bank, busyCard, withBusyKey } from "./bank.ts";
import { busyByHand } from "./busy-by-hand.ts";
import { byHand } from "./by-hand.ts";
import { listsPairs, ruleBook } from "./rules.ts";

function countsOf(counter, events) {
  for (const event of events) counter.insert(event);
  return counter.matches();
}

test("further events leave the stream before them as it is", () => {
  expect([...bank({ count: 500, extra: 100 })].slice(0, 500)).toEqual([...bank({ count: 500 })]);
});

test("running totals for the busy key agree with scanning it", () => {
  const events = [...withBusyKey(bank({ count: 4_000, days: 3 }))];
  const rules = ruleBook(200).filter((rule) => !listsPairs(rule));
  const expected = countsOf(byHand(rules), events);
  expect(events.filter((event) => event.card === busyCard).length / events.length).toBeCloseTo(0.1, 2);
  expect(Object.values(expected).filter((count) => count > 100).length).toBeGreaterThan(20);
  expect(countsOf(busyByHand(rules), events)).toEqual(expected);
});
