/** One real server for all the tests of a file, with a bare caller and the client. */
import { afterAll, expect } from "vitest";
import { createClient } from "../../client/index.ts";
import { Caller, startOfTest } from "./doors.ts";
import { type ServerOptions, startServerProcess } from "./process.ts";

export const at = (second: number): number => startOfTest + second * 1000;

export function event(type: string, id: string | number, second: number, fields: object = {}) {
  return { type, id, ts: at(second), ...fields };
}

/** Await it at the top of the file. The server keeps its address through a kill. */
export async function sharedProcess({ key, args = [], env }: ServerOptions & { key?: string } = {}) {
  let server = await startServerProcess({ args, env });
  afterAll(() => server.stop());
  const { url, dataDir } = server;

  return {
    api: new Caller(url, key),
    client: createClient({ url, key, retryForMs: 0 }),

    /** Expects `read` to give the same before and after a kill -9, and returns that. */
    async expectSameAfterKill<T>(read: () => Promise<T>): Promise<T> {
      const before = await read();
      await server.stop("SIGKILL");
      server = await startServerProcess({ args: [...args, "--port", new URL(url).port], env, dataDir });
      expect(await read()).toEqual(before);
      return before;
    },
  };
}
