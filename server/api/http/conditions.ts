/** A pattern's ETag, and the conditional headers of RFC 9110 that are compared with it. */
import type { IncomingHttpHeaders } from "node:http";
import { z } from "zod";
import type { Precondition } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";

export const etagOf = (version: number): string => `"${version}"`;

export const conditionHeaders = z.object({
  "If-Match": z.string().optional().describe("The ETag that the pattern must have now. Otherwise the reply is 412."),
  "If-None-Match": z.string().optional().describe("With `*`, the reply is 412 if the pattern exists."),
});

const tagsIn = (header: string): string[] => header.split(",").map((tag) => tag.trim());

/** Undefined if the request has no condition. */
export function preconditionOf(name: string, headers: IncomingHttpHeaders): Precondition | undefined {
  const required = headers["if-match"];
  const forbidden = headers["if-none-match"];
  if (required === undefined && forbidden === undefined) return undefined;

  return (version) => {
    const pattern = `The pattern ${JSON.stringify(name)}`;
    const refusal = (cause: string): Problem =>
      new Problem(412, "precondition_failed", `${cause} Nothing was changed.`, [], { version: version ?? null });
    if (version === undefined) {
      if (required !== undefined) throw refusal(`${pattern} does not exist, and If-Match says that it must.`);
      return;
    }
    const etag = etagOf(version);
    if (required !== undefined && !tagsIn(required).some((tag) => tag === "*" || tag === etag)) {
      throw refusal(`${pattern} is at version ${version} now, so If-Match must be ${etag}, with the quotes.`);
    }
    if (forbidden !== undefined && tagsIn(forbidden).some((tag) => ["*", etag, `W/${etag}`].includes(tag))) {
      throw refusal(`${pattern} exists, at version ${version}, and If-None-Match says that it must not.`);
    }
  };
}
