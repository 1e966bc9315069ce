import { expect, test } from "vitest";
import { contentOf } from "../../../../runtime/tables/index.ts";
import { numbered, numbersOf, range } from "../../../testing/doors.ts";
import { bytesByPrefix, startBackend, takeOverTicks } from "../testing/backend.ts";

const { signal } = new AbortController();
const blocked = { all: [{ as: "e", type: "t", where: "ip in @blocked" }], select: { n: "e.n" }, within: 1000 };
const from = (ip, n) => numbered("t", n, n + 1, { ip });
const keysFrom = (first, count) => contentOf(range(first, first + count).map((n) => `ip-${n}`));

test("an event sees a table as it stood when the event arrived, also after a restart", async () => {
  let node = await startBackend();
  await expect(node.put("p", blocked)).rejects.toThrow("blocked");
  expect(await node.backend.putTable("blocked", contentOf(["a"]))).toEqual({ created: true });
  await node.put("p", blocked);
  await node.publish([...from("a", 0), ...from("b", 1)]);
  expect(await node.backend.changeRow("blocked", { key: "b", fields: {} })).toEqual({ existed: false });
  expect(await node.backend.changeRow("blocked", { key: "a", fields: undefined })).toEqual({ existed: true });
  await node.publish([...from("a", 2), ...from("b", 3)]);
  expect(await node.backend.putTable("blocked", contentOf(["c"]))).toEqual({ created: false });

  node = await node.restart();
  await node.publish([...from("b", 4), ...from("c", 5)]);
  await node.put("warm", blocked, true);
  expect(numbersOf(await node.deltas("p"))).toEqual([0, 3, 5]);
  expect([await node.backend.count("p", signal), await node.backend.count("warm", signal)]).toEqual([3, 3]);

  await expect(node.backend.deleteTable("blocked")).rejects.toMatchObject({ extensions: { patterns: ["p", "warm"] } });
  await expect(node.backend.changeRow("blockd", { key: 1, fields: {} })).rejects.toThrow('Did you mean "blocked"');
});

test("old rows count against the limit, and leave memory and disk once no kept event sees them", async () => {
  const tidy = takeOverTicks();
  let node = await startBackend({ maxTableBytes: 4_000_000 });
  await node.backend.putTable("blocked", keysFrom(0, 20_000));
  await node.put("p", blocked);
  await node.publish(from("ip-0", 0));
  await node.backend.putTable("blocked", keysFrom(20_000, 20_000));
  await expect(node.backend.putTable("blocked", keysFrom(40_000, 20_000))).rejects.toMatchObject({
    code: "tables_too_large",
  });

  await node.backend.moveClock(from("", 10_000)[0].ts);
  await node.backend.putTable("blocked", keysFrom(40_000, 100));
  await Promise.all(range(0, 500).map((n) => node.backend.changeRow("blocked", { key: "x", fields: { n } })));
  await node.backend.putTable("brief", keysFrom(0, 1000));
  await node.backend.deleteTable("brief");
  await tidy(node);
  node = await node.restart();
  const tables = await node.backend.tables();
  expect(tables.list()).toMatchObject([{ name: "blocked", rows: 101 }]);
  expect(tables.existing("blocked").row("x").fields).toEqual({ n: 499 });
  await node.backend.close();
  expect((await bytesByPrefix(node.dataDir)).tables).toBeLessThan(2000);
});
