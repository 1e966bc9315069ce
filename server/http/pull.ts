import type { Services } from "../services.ts";
import type { Call } from "./route.ts";

/**
 * For a reply that is long to compute or to send. Takes one of `maxPulls` until the reply is over, and cuts off a client
 * that stops reading. The signal aborts when the client leaves.
 */
export function beginPull({ request, reply }: Call<unknown, unknown>, { pulls, config }: Services): AbortSignal {
  const { socket } = request.raw;
  const ending = new AbortController();
  if (socket.destroyed) ending.abort();
  pulls.holdUntil(ending.signal);

  // A pipelined request's response has no socket yet, and would hear nothing of its closing.
  const end = (): void => {
    socket.off("close", end);
    ending.abort();
  };
  socket.setMaxListeners(0).on("close", end);
  reply.raw.once("close", end);
  reply.raw.setTimeout(config.stallTimeout, () => {
    if (socket.writableLength > 0) socket.destroy();
  });
  return ending.signal;
}
