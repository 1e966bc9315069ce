/** The other end of a webhook, on loopback. It closes when the test ends. */
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { onTestFinished } from "vitest";
import { numbersOf } from "./doors.ts";

type Answer = number | "hang";

interface Post {
  readonly at: number;
  readonly url: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly status: Answer;
  readonly id: string;
  readonly body: string;
  readonly payload: ReturnType<typeof JSON.parse>;
}

export const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;

/** Answers 200, after it has used up `script`. Verifies each signature. */
export async function startReceiver(script: Answer[] = []) {
  const posts: Post[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const { url, headers } = request;
    const status = script.shift() ?? 200;
    const texts = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
    const payload = new Webhook(secret).verify(body, texts);
    posts.push({ at: Date.now(), url, headers, status, id: String(headers["webhook-id"]), body, payload });
    if (status === "hang") return;
    response.writeHead(status, { location: "/elsewhere", "retry-after": status === 429 ? "2" : "0" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const address = server.address();
  if (address === null || typeof address === "string") throw new Error("The receiver has no port.");
  return {
    hook: { pattern: "p", url: `http://127.0.0.1:${address.port}/private-path`, secret },
    posts,
    numbers: () =>
      numbersOf(posts.filter(({ status }) => status === 200).flatMap(({ payload }) => payload.data.deltas)),
  };
}
