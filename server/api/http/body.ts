import type { IncomingMessage } from "node:http";
import type { Services } from "../../app/services.ts";
import { type Quota, smallBytes } from "../../capacity/quota.ts";
import { Problem } from "../../errors/problem.ts";
import { binaryFormatOf, decodeText, parseJson } from "../../ingest/index.ts";
import type { Labels } from "../../ingest/records.ts";
import type { Call } from "./route.ts";

/** A client chooses the size of its chunks, and each costs a hundred bytes to keep, so runs of them are joined. */
const chunksInRun = 256;

export interface BodyLimit {
  readonly bytes: number;
  readonly setting: string;
  readonly advice: string | undefined;
}

const tooLarge = ({ bytes, setting, advice = "" }: BodyLimit): Problem =>
  new Problem(413, "body_too_large", `The body may have ${bytes} bytes (${setting}). ${advice}`.trimEnd());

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

/** The most that deflate can multiply a size by. Brotli has no such bound. */
const deflateRatio = 1032;

/** The most bytes that a body can decode to. */
function weightOf(body: Buffer, contentEncoding: string | undefined, maxBodyBytes: number): number {
  if (binaryFormatOf(body)) return maxBodyBytes;
  if (body[0] === 0x1f && body[1] === 0x8b && (contentEncoding ?? "gzip") === "gzip") {
    return Math.min(body.length * deflateRatio, maxBodyBytes);
  }
  return contentEncoding === undefined ? body.length : maxBodyBytes;
}

/** Runs `decode` once there is room in memory for what the body may become. It keeps that room until it has ended. */
export function decodeInTurn<Result>(
  { body, request }: Call<unknown, unknown>,
  { config, decoding }: Services,
  decode: (labels: Labels) => Promise<Result>,
): Promise<Result> {
  const { "content-type": contentType, "content-encoding": contentEncoding } = request.raw.headers;
  const run = (): Promise<Result> => {
    decoding.admit(body.length);
    return decode({ contentType, contentEncoding });
  };
  const weight = weightOf(body, contentEncoding, config.maxBodyBytes);
  return decoding.semaphoreFor(weight)?.run(weight, run) ?? run();
}

/** Any content type will do, since `curl -d` calls JSON a form. */
export function jsonOf(body: Buffer, request: IncomingMessage, maxDepth?: number): unknown {
  if ((request.headers["content-encoding"] ?? "identity") !== "identity") {
    throw new Problem(415, "unsupported_media_type", "Send this body without a Content-Encoding.");
  }
  if (body.length === 0) throw new Problem(400, "invalid_json", "The body is empty. It must be a JSON object.");
  return parseJson(decodeText(body), maxDepth);
}
