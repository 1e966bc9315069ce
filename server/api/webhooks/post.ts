/** One attempt at one post, signed as Standard Webhooks specifies. */
import { Webhook } from "standardwebhooks";
import type { Config } from "../../../config/index.ts";
import { version } from "../../app/version.ts";

export type WebhookSettings = Config["webhooks"][number];

/** Every attempt has the same id and body. */
export interface Post {
  readonly id: string;
  readonly body: string;
}

export interface Failure {
  /** Safe to log: it holds no part of the URL's path, which can be a secret. */
  readonly cause: string;
  /** What the receiver asked for, or 0. */
  readonly retryAfterMs: number;
}

function retryAfterMs(header: string | null): number {
  if (header === null) return 0;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Math.max(wait || 0, 0);
}

function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return "unknown";
  if (error.name === "TimeoutError") return "no answer in time";
  const inner = error.cause instanceof Error ? error.cause : error;
  return "code" in inner && typeof inner.code === "string" ? inner.code : inner.message;
}

/** Resolves to undefined if the receiver answered 2xx. A redirect is a failure: the signature is for this URL alone. */
export async function attempt(
  hook: WebhookSettings,
  post: Post,
  cutOff: AbortController,
): Promise<Failure | undefined> {
  const now = new Date();
  const headers = new Headers({ "user-agent": `thetawatch/${version}` });
  const own = {
    "content-type": "application/json",
    "webhook-id": post.id,
    "webhook-timestamp": String(Math.floor(now.getTime() / 1000)),
    "webhook-signature": new Webhook(hook.secret).sign(post.id, now, post.body),
  };
  for (const [name, value] of Object.entries({ ...hook.headers, ...own })) headers.set(name, value);

  const timer = setTimeout(() => cutOff.abort(new DOMException("", "TimeoutError")), hook.timeout);
  try {
    const reply = await fetch(hook.url, {
      method: "POST",
      headers,
      body: post.body,
      redirect: "manual",
      signal: cutOff.signal,
    });
    await reply.body?.cancel();
    if (reply.ok) return undefined;
    return { cause: `status ${reply.status}`, retryAfterMs: retryAfterMs(reply.headers.get("retry-after")) };
  } catch (error) {
    return { cause: causeOf(error), retryAfterMs: 0 };
  } finally {
    clearTimeout(timer);
  }
}
