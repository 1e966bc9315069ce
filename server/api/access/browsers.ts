/**
 * Keeps web pages from driving the server through a visitor's browser. A page of another site gives itself away by its
 * `Origin`. One whose own name was pointed at 127.0.0.1 (DNS rebinding) does so by the `Host`, and matters only
 * where no key is needed.
 */
import type { IncomingHttpHeaders } from "node:http";
import type { Config } from "../../../config/index.ts";
import { Problem } from "../../errors/problem.ts";
import { isLoopback } from "./loopback.ts";

function isSameSite(origin: string, host: string | undefined): boolean {
  if (!URL.canParse(origin)) return false;
  const page = new URL(origin);
  const server = `${page.protocol}//${host}`;
  return URL.canParse(server) && new URL(server).host === page.host;
}

/** Returns the check, which throws 403. */
export function createBrowserCheck(
  { allowedHosts, allowedOrigins }: Pick<Config, "allowedHosts" | "allowedOrigins">,
  keyRequired: boolean,
): (headers: IncomingHttpHeaders) => void {
  let lastGoodHost: string | undefined;

  function checkHost(host: string): void {
    const name = host.replace(/:\d*$/, "").toLowerCase();
    if (!isLoopback(name) && !allowedHosts.includes(name)) {
      const detail = `With no key set, the Host ${JSON.stringify(name)} is not served. Set a key, or add it to allowedHosts.`;
      throw new Problem(403, "host_not_allowed", detail);
    }
    lastGoodHost = host;
  }

  return ({ host, origin }) => {
    if (!keyRequired && host !== lastGoodHost && host !== undefined) checkHost(host);
    if (origin === undefined || allowedOrigins.includes("*") || allowedOrigins.includes(origin)) return;
    if (isSameSite(origin, host)) return;
    const detail = `Pages of the Origin ${JSON.stringify(origin)} may not call this server. Add it to allowedOrigins.`;
    throw new Problem(403, "origin_not_allowed", detail);
  };
}
