import type { Services } from "../../app/services.ts";
import type { Call } from "./route.ts";

/** For a reply that can be large, and is held until it is read. */
export function cutOffIfStalled({ request, reply }: Call<unknown, unknown>, { config }: Services): void {
  const { socket } = request.raw;
  reply.raw.setTimeout(config.stallTimeout, () => {
    if (socket.writableLength > 0) socket.destroy();
  });
}

/**
 * For a reply that is long to compute or to send. Takes one of `maxPulls` until the reply is over, and cuts off a client
 * that stops reading. The signal aborts when the client leaves.
 */
export function beginPull(call: Call<unknown, unknown>, services: Services): AbortSignal {
  const { socket } = call.request.raw;
  const ending = new AbortController();
  if (socket.destroyed) ending.abort();
  services.pulls.holdUntil(ending.signal);

  // A pipelined request's response has no socket yet, and would hear nothing of its closing.
  const end = (): void => {
    socket.off("close", end);
    ending.abort();
  };
  socket.setMaxListeners(0).on("close", end);
  call.reply.raw.once("close", end);
  cutOffIfStalled(call, services);
  return ending.signal;
}
