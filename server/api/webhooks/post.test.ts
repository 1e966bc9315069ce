import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { attempt } from "./post.ts";

test.each([
  [599_000, "delivered"],
  [600_000, "no answer in time"],
])("with a timeout of 10 minutes, an answer after %i ms means: %s", async (ms, expected) => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => {
    vi.useRealTimers();
    server.close().closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  const hook = { url, secret: Buffer.alloc(32).toString("base64"), headers: {}, timeout: 600_000 };
  const outcome = attempt(hook, { id: "1", body: "{}" }, new AbortController().signal).then(
    () => "delivered",
    ({ message }) => message,
  );
  const [, response] = await once(server, "request");
  vi.advanceTimersByTime(ms);
  response.end();
  expect(await outcome).toBe(expected);
});
