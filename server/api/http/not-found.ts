/** What a request that reached no route is told. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { nearest } from "../../../config/problems.ts";
import { Problem } from "../../errors/problem.ts";
import { methods } from "./route.ts";
import { routes } from "./routes.ts";

/** The path, with the URL's own segments for its parameters. */
function filledIn(path: string, url: string): string {
  const given = url.split("/");
  return path
    .split("/")
    .map((segment, at) => (segment.startsWith("{") && given[at]) || segment)
    .join("/");
}

function likelyMeant(url: string): string | undefined {
  const paths = routes.map(({ path }) => filledIn(path, url));
  return nearest(url, paths);
}

export function notFound(app: FastifyInstance, request: FastifyRequest, reply: FastifyReply): Problem {
  const [url = ""] = request.url.split("?");
  const allowed = methods.filter((method) => app.findRoute({ method, url }) !== null && method !== request.method);
  if (allowed.length > 0) {
    reply.header("allow", allowed.join(", "));
    const advice = url === "/v1/patterns" ? " To register a pattern, PUT /v1/patterns/NAME." : "";
    const detail = `This path takes ${allowed.join(", ")}, not ${request.method}.${advice}`;
    return new Problem(405, "method_not_allowed", detail);
  }
  if (/^\/v1\/tables\/[^/]+\/rows\/[^/]+\/./.test(url)) {
    return new Problem(404, "not_found", "There is no such route. In a URL, write the / of a key as %2F.");
  }
  const short = url.slice(0, 300);
  const meant = likelyMeant(short) ?? (url.startsWith("/v1") ? undefined : likelyMeant(`/v1${short}`));
  const advice = meant === undefined ? "See /openapi.json." : `Did you mean ${meant}?`;
  return new Problem(404, "not_found", `There is no such route. ${advice}`);
}
