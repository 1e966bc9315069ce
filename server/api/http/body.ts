import type { IncomingMessage } from "node:http";
import { type Quota, smallBytes } from "../../capacity/quota.ts";
import { Problem } from "../../errors/problem.ts";
import { decodeText, parseJson } from "../../ingest/index.ts";

/** A client chooses the size of its chunks, and each costs a hundred bytes to keep, so runs of them are joined. */
const chunksInRun = 256;

export interface BodyLimit {
  readonly bytes: number;
  readonly setting: string;
}

const tooLarge = ({ bytes, setting }: BodyLimit): Problem =>
  new Problem(413, "body_too_large", `The body may have ${bytes} bytes (${setting}). Send less at once.`);

/**
 * Adds the bytes to `incoming` as they arrive. The caller gives back the body's length once it has answered.
 * After a refusal the rest is read and thrown away: a client that is cut off in mid-send would never see the reason.
 */
export function readBody(request: IncomingMessage, limit: BodyLimit, incoming: Quota): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > limit.bytes) return reject(tooLarge(limit));
    const chunks: Buffer[] = [];
    let joined = 0;
    let length = 0;

    function refuse(problem: Problem): void {
      request.off("data", onData).off("end", onEnd).off("close", onClose);
      incoming.used -= length;
      reject(problem);
    }
    function onData(chunk: Buffer): void {
      length += chunk.length;
      incoming.used += chunk.length;
      if (length > limit.bytes) refuse(tooLarge(limit));
      else if (length > smallBytes ? incoming.exceeded : incoming.farExceeded) refuse(incoming.refusal());
      else if (chunks.push(chunk) - joined === chunksInRun) chunks.push(Buffer.concat(chunks.splice(joined++)));
    }
    function onEnd(): void {
      request.off("close", onClose);
      const [first] = chunks;
      resolve(first?.length === length ? first : Buffer.concat(chunks.splice(0), length));
    }
    function onClose(): void {
      refuse(new Problem(400, "aborted", "The connection closed before the body was complete."));
    }
    request.on("data", onData).on("end", onEnd).on("close", onClose);
  });
}

/** Any content type will do, since `curl -d` calls JSON a form. */
export function jsonOf(body: Buffer, request: IncomingMessage): unknown {
  if ((request.headers["content-encoding"] ?? "identity") !== "identity") {
    throw new Problem(415, "unsupported_media_type", "Send this body without a Content-Encoding.");
  }
  if (body.length === 0) throw new Problem(400, "invalid_json", "The body is empty. It must be a JSON object.");
  return parseJson(decodeText(body));
}
