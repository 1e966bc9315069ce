/** Whatever was thrown -> what the client is told. */
import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { Logger } from "pino";
import { PatternError } from "../../patterns/errors.ts";
import { TableError } from "../../runtime/tables/index.ts";
import type { Services } from "../app/services.ts";
import { Problem } from "../errors/problem.ts";

const tableRefusals: Record<TableError["kind"], [status: number, code: string]> = {
  invalid: [400, "invalid_table"],
  noTable: [404, "table_not_found"],
  tooLarge: [413, "tables_too_large"],
};

/** An error that is not the client's doing is logged, and its text kept from the client. */
export function asProblem(error: unknown, logger: Logger): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof PatternError) return new Problem(400, "invalid_pattern", error.message, error.errors);
  if (error instanceof TableError) return new Problem(...tableRefusals[error.kind], error.message);
  if (error instanceof Error && error.name === "AbortError") return new Problem(400, "aborted", "The client left.");
  logger.error({ err: error }, "A request failed");
  return new Problem(500, "internal_error", "The server failed at this request. Its log has the cause.");
}

/** Whether the same call may succeed a little later. */
export function isPassing(error: unknown): boolean {
  return error instanceof Problem && (error.status === 503 || error.status === 429);
}

/** For `catch`, where a refusal by the backend should only leave a part of the answer out. */
export function ifRefused<Value>(fallback: Value): (error: unknown) => Value {
  return (error) => {
    if (error instanceof Problem) return fallback;
    throw error;
  };
}

/** A sender that was told to try again later still holds its events, so deadlines must wait for it. */
export function noteRefusedWrite(error: unknown, { backend, closed }: Services): void {
  if (closed === undefined && isPassing(error)) backend.noteRefusedWrite();
}

/** The headers and the body of an RFC 9457 reply. */
export function problemReply(problem: Problem): { headers: Record<string, string>; body: string } {
  const { status, code, message: detail, errors, extensions } = problem;
  const headers: Record<string, string> = { "content-type": "application/problem+json; charset=utf-8" };
  if (isPassing(problem)) headers["retry-after"] = "1";
  if (status === 401) headers["www-authenticate"] = "Bearer";
  if (code === "too_many_connections") headers.connection = "close";
  return {
    headers,
    body: `${JSON.stringify({ status, title: STATUS_CODES[status], detail, code, errors, ...extensions })}\n`,
  };
}

/** Answers on a socket that no HTTP response owns, and closes it. */
export function refuseOnSocket(socket: Duplex, problem: Problem, more: Record<string, string> = {}): void {
  const { headers, body } = problemReply(problem);
  const fields = Object.entries({
    ...headers,
    ...more,
    "content-length": Buffer.byteLength(body),
    connection: "close",
  });
  const head = fields.map(([name, value]) => `${name}: ${value}\r\n`).join("");
  socket.on("error", () => socket.destroy());
  socket.end(`HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}\r\n${head}\r\n${body}`, () =>
    socket.destroy(),
  );
}
