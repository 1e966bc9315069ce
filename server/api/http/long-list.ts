/** A reply whose list may be too long to hold as one text. */
import { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Services } from "../../app/services.ts";
import { cutOffIfStalled } from "./pull.ts";
import { type Call, jsonType } from "./route.ts";

const chunkLength = 64 * 1024;

async function* chunksOf<Item>(head: object, name: string, items: Iterable<Item>): AsyncGenerator<string> {
  let chunk = JSON.stringify({ ...head, [name]: [] }).slice(0, -"]}".length);
  let separator = "";
  for (const item of items) {
    chunk += separator + JSON.stringify(item);
    separator = ",";
    if (chunk.length < chunkLength) continue;
    yield chunk;
    chunk = "";
    await nextTurn();
  }
  yield `${chunk}]}\n`;
}

/** Sends `{ ...head, [name]: items }` in pieces, no faster than the client reads. Other work runs in between. */
export function sendList<Item>(
  call: Call<unknown, unknown>,
  services: Services,
  name: string,
  items: Iterable<Item>,
  head: object = {},
): Readable {
  cutOffIfStalled(call, services);
  call.reply.type(jsonType);
  return Readable.from(chunksOf(head, name, items), { objectMode: false });
}
