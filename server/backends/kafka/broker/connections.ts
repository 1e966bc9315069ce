/**
 * Connections to brokers, with a time limit on every wait.
 *
 * The library's own time limit is never let to fire. After it, a connection no longer consumes the late response, and
 * answers nothing more. So we keep the time, and drop the connection.
 */
import { type BaseOptions, type Broker, Connection, ConnectionPool, instancesChannel } from "@platformatic/kafka";
import pTimeout from "p-timeout";

export const answerMs = 10_000;

// The library listens for a connection's first error only. A second, as when a broker hangs up during SASL, would end
// the process. Whoever waits on the connection hears of the failure anyway.
instancesChannel.subscribe((created) => {
  const instance = created instanceof Object && "instance" in created ? created.instance : undefined;
  if (instance instanceof Connection) instance.on("error", () => undefined);
});

/** Calls `drop`, and rejects, if the answer does not come in time. */
export function answerOf<T>(request: Promise<T>, drop: () => void): Promise<T> {
  const fallback = (): never => {
    drop();
    throw new Error(`no answer in ${answerMs / 1000} s`);
  };
  return pTimeout(request, { milliseconds: answerMs, fallback });
}

/** Does not wait for a broker to say goodbye, since one that hangs never does. */
export function destroy(pool: ConnectionPool): void {
  for (const [, connection] of pool) connection.socket?.destroy();
  pool.close(() => undefined);
}

/** One connection to each broker. A broker answers a connection's requests in order, so a long poll needs its own. */
export class Connections {
  private readonly pool: ConnectionPool;

  constructor(options: BaseOptions) {
    this.pool = new ConnectionPool(options.clientId, options);
  }

  connect(broker: Broker): Promise<Connection> {
    return answerOf(this.pool.get(broker), () => this.pool.getEstablishedConnection(broker)?.socket?.destroy());
  }

  answer<T>(connection: Connection, request: Promise<T>): Promise<T> {
    return answerOf(request, () => connection.socket.destroy());
  }

  close(): void {
    destroy(this.pool);
  }
}
