/** Serves the console's files. They hold no data, so they need no key. */
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import type { FastifyInstance, FastifyReply } from "fastify";

const built = fileURLToPath(new URL("public", import.meta.url));
const assets = ["main.js", "main.css", "icon.svg", "inter-latin-wght-normal.woff2", "licenses.txt"];

const headers = {
  "content-security-policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "font-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; "),
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-cache",
  vary: "accept-encoding",
};

export async function consolePlugin(app: FastifyInstance): Promise<void> {
  await app.register(fastifyStatic, { serve: false, preCompressed: true, cacheControl: false });

  // A server that runs from source has no built files, and makes them when they are first asked for.
  let temporary: Promise<string> | undefined;
  const folder = async (): Promise<string> => {
    if (existsSync(built)) return built;
    temporary ??= buildInTemporaryFolder();
    return temporary;
  };
  app.addHook("onClose", async () => {
    const path = await temporary?.catch(() => undefined);
    if (path !== undefined) await rm(path, { recursive: true, force: true });
  });

  const serve = (url: string, file: string): void => {
    app.get(url, async (_, reply): Promise<FastifyReply> => reply.headers(headers).sendFile(file, await folder()));
  };
  serve("/", "index.html");
  for (const file of assets) serve(`/console/${file}`, file);
}

async function buildInTemporaryFolder(): Promise<string> {
  const { buildConsole } = await import("./build.ts");
  const path = await mkdtemp(join(tmpdir(), "thetawatch-console-"));
  await buildConsole(path);
  return path;
}
