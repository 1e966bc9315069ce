import { expect, test } from "vitest";
import { Feed } from "./feed.ts";

const delta = (n, diff = 1) => ({ diff, match: { n } });
const shown = (feed) => feed.rows.map(({ match, count, withdrawn }) => [match.n, count, withdrawn]);

test("it keeps the newest rows and counts them all", () => {
  const feed = new Feed(2);
  feed.add(
    Array.from({ length: 5000 }, (_, n) => delta(n)),
    0,
  );
  expect(feed.rows.map(({ match }) => match.n)).toEqual([4998, 4999]);
  expect(feed.matches).toBe(5000);
});

test("a withdrawal marks as many equal matches as it takes back, newest first", () => {
  const feed = new Feed();
  feed.add([delta("a", 2), delta("b"), delta("a"), delta("a", -2)], 0);
  expect(shown(feed)).toEqual([
    ["a", 2, 1],
    ["b", 1, 0],
    ["a", 1, 1],
  ]);
  expect(feed).toMatchObject({ matches: 4, withdrawn: 2 });
});

test("the withdrawal of a match that is no longer shown gets a row of its own", () => {
  const feed = new Feed(1);
  feed.add([delta("a"), delta("b"), delta("a", -1)], 0);
  expect(shown(feed)).toEqual([["a", 1, 1]]);
});

test("a pause holds the rows still, but withdrawals go on marking them", () => {
  const feed = new Feed(1);
  feed.add([delta("a")], 0);
  feed.pause();
  feed.add([delta("b"), delta("c"), delta("a", -1)], 0);
  expect(shown(feed)).toEqual([["a", 1, 1]]);
  expect(feed.waiting).toBe(2);
  feed.resume();
  expect(shown(feed)).toEqual([["c", 1, 0]]);
});
