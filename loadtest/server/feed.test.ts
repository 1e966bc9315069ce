import { expect, test } from "vitest";
import { fraudByHand } from "../by-hand/fraud.ts";
import { countFraud, hourMs, paymentFeed } from "../workloads/fraud.ts";
import { expectedTally, Feed, placeOf, Tally } from "./feed.ts";

test("the feed's bodies are the fraud workload, with a new id for each payment", () => {
  const feed = new Feed();
  const [length, array] = feed
    .body(5_000, (bytes) => `${bytes}\n`)
    .toString()
    .split("\n");
  const sent = [...JSON.parse(array), JSON.parse(feed.body(1))];
  expect(Number(length)).toBe(array.length);
  expect(sent).toMatchObject(Array.from({ length: 5_001 }, paymentFeed()));
  expect(sent.map(({ id }) => Number(id.slice(4)))).toEqual(sent.map((_, at) => at));
  expect(sent.map(({ ts }) => placeOf(ts))).toEqual(sent.map((_, at) => at));
});

test("a tally ignores order and withdrawn matches, and notices one wrong event", () => {
  const payments = Array.from({ length: 60_000 }, paymentFeed());
  const matches = [];
  payments.forEach(fraudByHand(hourMs, (match) => matches.push(match)));
  const tally = new Tally();
  for (const match of matches.toReversed()) tally.add(match, 1);
  const expected = expectedTally(payments.length);
  expect(tally).toEqual(expected);
  expect(expected.count).toBe(countFraud(payments));
  expect(expectedTally(payments.length, 700).count).toBe(countFraud(payments, 700));

  tally.add(matches[0], -1);
  tally.add({ ...matches[0], probe2: matches[1].big }, 1);
  expect(tally.count).toBe(expected.count);
  expect(tally.checksum).not.toBe(expected.checksum);
});
