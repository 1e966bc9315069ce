/**
 * The way to the brokers: credentials, who leads which partition, and connections with a time limit.
 *
 * The library's own time limit is never let to fire. After it, a connection no longer consumes the late response, and
 * answers nothing more. So we keep the time, and drop the connection.
 */
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import {
  Admin,
  type BaseOptions,
  type Broker,
  Connection,
  ConnectionPool,
  instancesChannel,
} from "@platformatic/kafka";
import { ConfigError } from "../../../../config/problems.ts";
import type { ClusterSettings } from "../settings.ts";
import { within } from "../waiting.ts";
import { brokerAway, reasonOf } from "./errors.ts";

const answerMs = 10_000;
const silence = (): Error => new Error(`no answer in ${answerMs / 1000} s`);

// The library listens for a connection's first error only. A second, as when a broker hangs up during SASL, would end
// the process. Whoever waits on the connection hears of the failure anyway.
instancesChannel.subscribe((created) => {
  const instance = created instanceof Object && "instance" in created ? created.instance : undefined;
  if (instance instanceof Connection) instance.on("error", () => undefined);
});

/** `HOST`, `HOST:PORT` or `[IPv6]:PORT`. */
export function parseAddress(text: string, defaultPort: number): Broker {
  const url = `kafka://${isIP(text) === 6 ? `[${text}]` : text}`;
  if (/[/@?#]/.test(text) || !URL.canParse(url))
    throw new ConfigError("An address must be HOST or HOST:PORT. Check --kafka and --advertise.");
  const { hostname, port } = new URL(url);
  return { host: hostname.replace(/^\[|\]$/g, ""), port: port ? Number(port) : defaultPort };
}

function read(file: string | undefined): Buffer | undefined {
  try {
    return file ? readFileSync(file) : undefined;
  } catch (error) {
    throw new ConfigError(`Cannot read a file for TLS: ${reasonOf(error)}`);
  }
}

function clientOptions({ brokers, name, tls, sasl }: ClusterSettings): BaseOptions {
  const bootstrapBrokers = brokers.map((broker) => parseAddress(broker, 9092));
  return {
    clientId: name,
    bootstrapBrokers,
    retries: 0,
    timeout: answerMs,
    requestTimeout: 3_600_000,
    sasl,
    tls: tls && { ca: read(tls.caFile), cert: read(tls.certFile), key: read(tls.keyFile) },
    // Hosted brokers share an address, and are told apart by the name in the handshake, which cannot be an IP address.
    tlsServerName: tls && bootstrapBrokers.every(({ host }) => isIP(host) === 0),
  };
}

/** One connection to each broker. A broker answers a connection's requests in order, so a long poll needs its own. */
export class Connections {
  private readonly pool: ConnectionPool;

  constructor(options: BaseOptions) {
    this.pool = new ConnectionPool(options.clientId, options);
  }

  connect(broker: Broker): Promise<Connection> {
    return this.pool.get(broker);
  }

  answer<T>(connection: Connection, request: Promise<T>): Promise<T> {
    return within(answerMs, request, () => {
      connection.socket.destroy();
      return silence();
    });
  }

  close(): void {
    for (const [, connection] of this.pool) connection.socket?.destroy();
    this.pool.close(() => undefined);
  }
}

export class Brokers {
  readonly options: BaseOptions;
  private readonly pools: Connections[] = [];
  private readonly knownLeaders = new Map<string, Promise<(Broker | undefined)[]>>();
  private admin: Admin | undefined;
  private closed = false;

  constructor(settings: ClusterSettings) {
    this.options = clientOptions(settings);
  }

  connections(): Connections {
    const pool = new Connections(this.options);
    this.pools.push(pool);
    if (this.closed) pool.close();
    return pool;
  }

  async administer<T>(task: (admin: Admin) => Promise<T>): Promise<T> {
    if (this.closed) throw brokerAway("this node is shutting down");
    this.admin ??= new Admin(this.options);
    const admin = this.admin;
    try {
      return await within(answerMs, task(admin), () => {
        this.drop(admin);
        return silence();
      });
    } catch (error) {
      admin.clearMetadata();
      throw brokerAway(error);
    }
  }

  /** The leader of each partition, as last heard. Undefined for one that has none. */
  leaders(topic: string): Promise<(Broker | undefined)[]> {
    let leaders = this.knownLeaders.get(topic);
    if (!leaders) {
      leaders = this.administer(async (admin) => {
        const { topics, brokers } = await admin.metadata({ topics: [topic], forceUpdate: true });
        return topics.get(topic)?.partitions.map(({ leader }) => brokers.get(leader)) ?? [];
      });
      this.knownLeaders.set(topic, leaders);
      leaders.catch(() => this.forgetLeaders(topic));
    }
    return leaders;
  }

  forgetLeaders(topic: string): void {
    this.knownLeaders.delete(topic);
  }

  close(): void {
    this.closed = true;
    for (const pool of this.pools) pool.close();
    if (this.admin) this.drop(this.admin);
  }

  private drop(admin: Admin): void {
    if (this.admin === admin) this.admin = undefined;
    for (const [, connection] of admin.connections) connection.socket?.destroy();
    admin.close(() => undefined);
  }
}
