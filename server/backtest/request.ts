/** Where a backtest's request has its pattern and its file. */
import { decodeText } from "../ingest/index.ts";
import { refusal } from "../ingest/messages.ts";
import type { Labels } from "../ingest/records.ts";
import type { BacktestQuery } from "./schemas.ts";

export interface BacktestRequest extends Labels {
  readonly body: Buffer;
  readonly query: BacktestQuery;
}

export interface Upload {
  readonly bytes: Buffer;
  readonly labels: Labels;
}

interface Parts {
  /** As JSON text. */
  readonly pattern: string | undefined;
  readonly file: Upload | undefined;
}

const usage = "Send a form with the parts pattern and events, or the file as the body and ?pattern=JSON.";
const keptUsage = "With source=kept, send the pattern as the body, and no file.";

async function partsOfForm({ body, contentType = "", query }: BacktestRequest): Promise<Parts> {
  const form = await new Response(body, { headers: { "content-type": contentType } }).formData().catch(() => {
    throw refusal("invalid_request", "", `The form is damaged, compressed or cut short. ${usage}`);
  });
  async function part(name: string): Promise<Buffer | undefined> {
    const [value, another] = form.getAll(name);
    if (another !== undefined) throw refusal("invalid_request", "", `The form has two parts named ${name}. ${usage}`);
    if (value === undefined) return undefined;
    return typeof value === "string" ? Buffer.from(value) : Buffer.from(await value.arrayBuffer());
  }
  const [pattern, bytes] = [await part("pattern"), await part("events")];
  return { pattern: pattern ? decodeText(pattern) : query.pattern, file: bytes && { bytes, labels: {} } };
}

export async function partsOf(request: BacktestRequest): Promise<Parts> {
  const { body, contentType = "", contentEncoding, query } = request;
  if (/^multipart\/form-data/i.test(contentType)) return partsOfForm(request);
  if (query.source === "kept" && (query.pattern === undefined || body.length === 0)) {
    return { pattern: query.pattern ?? (decodeText(body).trim() || undefined), file: undefined };
  }
  return { pattern: query.pattern, file: { bytes: body, labels: { contentType, contentEncoding } } };
}

export function requirePattern({ pattern, file }: Parts, { source }: BacktestQuery): string {
  const advice = source === "kept" ? keptUsage : usage;
  if (pattern === undefined) throw refusal("invalid_request", "", `The pattern is missing. ${advice}`);
  if (file && source === "kept") throw refusal("invalid_request", "", `The request has a file. ${advice}`);
  return pattern;
}

export function requireFile({ file }: Parts): Upload {
  if (file) return file;
  throw refusal(
    "invalid_request",
    "",
    `The events are missing. ${usage} For the server's own events, set source=kept.`,
  );
}
