import { setTimeout as sleep } from "node:timers/promises";
import { expect, inject, test } from "vitest";
import { Caller, numbersOf, range, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import { deltasAfter, sorted, testCluster } from "./testing/cluster.ts";

const withinMs = 1500;
const catchUpMs = 3000;
const unpaid = (select = "order.n") => ({
  sequence: [
    { as: "order", type: "order" },
    { as: "paid", type: "paid", absent: true },
  ],
  by: "n",
  within: `${withinMs}ms`,
  lateness: "1m",
  select: { n: select },
});

/**
 * Stores 12 orders, and lets `outage` last past their deadline. Payments for all but two were made in time, and are
 * sent afterwards.
 */
async function expectNoFalseAlert(first: Caller, from: number, outage: (due: Promise<void>) => Promise<Caller>) {
  const ts = Date.now();
  const numbers = range(from, from + 12);
  const { cursor } = await first.ok("GET", "/v1/patterns/unpaid");
  await first.ok(
    "POST",
    "/v1/events",
    numbers.map((n) => ({ type: "order", id: n, ts, n })),
  );
  const node = await outage(sleep(withinMs + 300));
  await node.ok(
    "POST",
    "/v1/events",
    numbers.slice(2).map((n) => ({ type: "paid", id: n, ts, n })),
  );
  await until(async () => (await deltasAfter(node, "unpaid", cursor)).deltas.length >= 2);
  expect(sorted(numbersOf((await deltasAfter(node, "unpaid", cursor)).deltas))).toEqual(numbers.slice(0, 2));
}

test("the wall clock waits for senders after a refusal on any node, a failover and a start", async () => {
  const cluster = testCluster({ catchUp: `${catchUpMs}ms`, sessionTimeout: "3s" });
  const args = `--kafka ${inject("kafka")} --cluster-name ${cluster.name} --partitions 4 --session-timeout 3s --catch-up ${catchUpMs}ms`;
  const [steady, other] = await Promise.all([cluster.start(), startServerProcess({ args: args.split(" ") })]);
  await steady.ok("PUT", "/v1/patterns/unpaid", unpaid());

  await expectNoFalseAlert(steady, 0, async (due) => {
    steady.server.backend.noteRefusedWrite();
    await due;
    return new Caller(other.url);
  });
  // The deadline comes before the group has noticed the death.
  await expectNoFalseAlert(steady, 100, async (due) => {
    await other.stop("SIGKILL");
    await due;
    await steady.ok("GET", "/v1/patterns/unpaid");
    return steady;
  });
  // A replacement passes the old version's deadlines, and so must wait too.
  await expectNoFalseAlert(steady, 200, async (due) => {
    await cluster.stop();
    await due;
    const node = await cluster.start();
    await node.ok("PUT", "/v1/patterns/unpaid", unpaid("order.id"));
    return node;
  });
});
