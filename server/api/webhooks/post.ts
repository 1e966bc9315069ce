/** One attempt at one post, signed as Standard Webhooks specifies. */
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { Webhook } from "standardwebhooks";
import { retryAfterMs } from "../../../client/retry.ts";
import type { Config } from "../../../config/index.ts";
import { version } from "../../app/version.ts";

export type WebhookSettings = Config["webhooks"][number];

/** Every attempt has the same id and body. */
export interface Post {
  readonly id: string;
  readonly body: string;
}

/** Its message is safe to log: it holds no part of the URL's path, which can be a secret. */
export class PostFailure extends Error {
  override readonly name = "PostFailure";

  constructor(
    message: string,
    /** Undefined if no answer came. */
    readonly status?: number,
    /** The wait that the receiver asked for. */
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

function headersOf(hook: WebhookSettings, post: Post): Record<string, string> {
  const now = new Date();
  const given = Object.entries(hook.headers).map(([name, value]) => [name.toLowerCase(), value]);
  return {
    "user-agent": `thetawatch/${version}`,
    ...Object.fromEntries(given),
    "content-type": "application/json",
    "content-length": String(Buffer.byteLength(post.body)),
    "webhook-id": post.id,
    "webhook-timestamp": String(Math.floor(now.getTime() / 1000)),
    "webhook-signature": new Webhook(hook.secret).sign(post.id, now, post.body),
  };
}

/** Not `fetch`, which gives up after 5 minutes whatever its signal says. */
async function send(hook: WebhookSettings, post: Post, signal: AbortSignal): Promise<IncomingMessage> {
  const url = new URL(hook.url);
  const open = url.protocol === "https:" ? httpsRequest : httpRequest;
  const request = open(url, { method: "POST", headers: headersOf(hook, post), signal });
  const timer = setTimeout(() => request.destroy(new PostFailure("no answer in time")), hook.timeout);
  try {
    return await new Promise((resolve, reject) => {
      request.on("response", resolve).on("error", reject).on("close", reject).end(post.body);
    });
  } finally {
    clearTimeout(timer);
  }
}

/** Rejects with a `PostFailure` unless the receiver answers 2xx. A redirect fails: the signature is for this URL alone. */
export async function attempt(hook: WebhookSettings, post: Post, signal: AbortSignal): Promise<void> {
  const response = await send(hook, post, signal).catch((error: unknown) => {
    if (error instanceof PostFailure) throw error;
    throw new PostFailure(error instanceof Error && "code" in error ? String(error.code) : "the connection failed");
  });
  // The body is of no use. A short one is read, so that the connection serves the next post too.
  response.on("error", () => {}).resume();
  setImmediate(() => response.complete || response.destroy());
  const { statusCode: status = 0, headers } = response;
  if (status >= 200 && status < 300) return;
  throw new PostFailure(`status ${status}`, status, retryAfterMs(headers["retry-after"] ?? null));
}
