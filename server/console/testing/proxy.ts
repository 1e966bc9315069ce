import { once } from "node:events";
import { createServer, request } from "node:http";
import { pipeline } from "node:stream";
import { onTestFinished } from "vitest";

/** Serves `target` under a path, and nothing outside that path, until the test ends. Returns its origin. */
export async function proxyUnder(prefix: string, target: string): Promise<string> {
  const { hostname, port } = new URL(target);
  const ignore = (): void => {};
  const proxy = createServer((incoming, outgoing) => {
    const { url = "", method, headers } = incoming;
    if (!url.startsWith(`${prefix}/`)) return void outgoing.writeHead(404).end();
    const onward = request({ hostname, port, method, headers, path: url.slice(prefix.length) }, (reply) =>
      pipeline(reply, outgoing.writeHead(reply.statusCode ?? 502, reply.headers), ignore),
    );
    pipeline(incoming, onward.on("error", ignore), ignore);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  const address = proxy.address();
  if (typeof address !== "object" || address === null) throw new Error("The proxy has no port");
  return `http://127.0.0.1:${address.port}`;
}
