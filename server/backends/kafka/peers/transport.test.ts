import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { PeerTransport } from "./transport.ts";

function linkWith(secret: Buffer): PeerTransport {
  const transport = new PeerTransport(secret);
  onTestFinished(() => transport.close());
  return transport;
}

const loopback = { peerHost: "127.0.0.1", peerPort: 0 };

test("a node answers only those that have the cluster's secret", async () => {
  const secret = randomBytes(32);
  const transport = linkWith(secret);
  const heard: unknown[] = [];
  transport.serve(async (body) => heard.push(body));
  const address = await transport.listen(loopback);
  const { signal } = new AbortController();

  await expect(linkWith(randomBytes(32)).call(address, "stranger", signal)).rejects.toThrow();
  await expect(fetch(`http://${address}`, { method: "POST", body: '"plain"' })).rejects.toThrow();
  expect(await linkWith(secret).call(address, "member", signal)).toBe(1);
  expect(heard).toEqual(["member"]);
});

test("the advertised address may leave out the port", async () => {
  const listen = (advertise: string) => linkWith(randomBytes(32)).listen({ ...loopback, advertise });
  expect(await listen("node-1")).toMatch(/^node-1:[1-9]\d+$/);
  expect(await listen("[::1]:7000")).toBe("[::1]:7000");
  await expect(listen("http://node-1:7000")).rejects.toThrow("HOST or HOST:PORT");
});
