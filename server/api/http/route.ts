/** A route is declared once. The declaration gives its checks, its handler's types, and its part of /openapi.json. */
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Scope } from "../../../config/kinds.ts";
import type { Services } from "../../app/services.ts";
import type { Grant } from "../access/api-keys.ts";
import { checked } from "../check.ts";

export const methods = ["GET", "PUT", "POST", "DELETE"] as const;

/** Schemas by media type. */
export type Content = Readonly<Record<string, z.ZodType>>;

export const jsonType = "application/json; charset=utf-8";

export const json = (schema: z.ZodType): Content => ({ "application/json": schema });

export interface Call<Params, Query> {
  readonly params: Params;
  readonly query: Query;
  /** Empty unless the route declares a body. */
  readonly body: Buffer;
  /** What the caller's key allows. Nothing, on a route that needs no key. */
  readonly grant: Grant;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
}

interface BodyDescription {
  readonly content: Content;
  readonly limit: "maxBodyBytes" | "maxPatternBytes" | "maxEventBytes";
  /** What to do about a body that is too large. */
  readonly advice?: string;
  readonly optional?: true;
}

interface ReplyDescription {
  readonly description: string;
  readonly content?: Content;
  /** What each header holds. */
  readonly headers?: Readonly<Record<string, string>>;
}

interface Description {
  readonly id: string;
  readonly method: (typeof methods)[number];
  /** As OpenAPI writes it: `/v1/patterns/{name}`. */
  readonly path: string;
  readonly summary: string;
  /** Of several, any one will do. Undefined if no key is needed. */
  readonly scope: Scope | readonly Scope[] | undefined;
  /** Only for /openapi.json. The handler reads them itself. */
  readonly headers?: z.ZodObject;
  readonly body?: BodyDescription;
  readonly replies: Readonly<Record<number, ReplyDescription>>;
}

export interface Route extends Description {
  readonly params: z.ZodObject;
  readonly query: z.ZodObject;
  /** Checks the URL, before any body is read. The result answers the request. */
  prepare(request: FastifyRequest, reply: FastifyReply, grant: Grant): (body: Buffer, services: Services) => unknown;
}

export const nothing = z.strictObject({});

/** `handle` returns the reply's body. Text is sent as it is, with the type that `handle` has set. */
export function route<Params extends z.ZodObject, Query extends z.ZodObject>(
  declaration: Description & {
    readonly params: Params;
    readonly query: Query;
    handle(call: Call<z.output<Params>, z.output<Query>>, services: Services): unknown;
  },
): Route {
  // Most requests have neither, and are spared zod.
  const noParams = declaration.params.safeParse({}).data;
  const noQuery = declaration.query.safeParse({}).data;
  return {
    ...declaration,
    prepare(request, reply, grant) {
      const params = noParams ?? checked(declaration.params, request.params, "path");
      const query =
        noQuery && !request.url.includes("?") ? noQuery : checked(declaration.query, request.query, "query");
      return (body, services) => declaration.handle({ params, query, body, grant, request, reply }, services);
    },
  };
}

export function accepts(request: FastifyRequest, mediaType: string): boolean {
  return request.headers.accept?.toLowerCase().includes(mediaType) ?? false;
}

/** Like every JSON reply, it ends its line, so that a prompt does not follow on after `curl`. */
export function asJson(reply: FastifyReply, text: string): string {
  reply.header("content-type", jsonType);
  return `${text}\n`;
}
