/**
 * The way to the brokers: credentials, requests about topics and groups, and who leads which partition.
 * Those requests go to one broker. When it fails to answer, another is looked for.
 */
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { Admin, type BaseOptions, type Broker, type ClusterMetadata } from "@platformatic/kafka";
import { ConfigError } from "../../../../config/problems.ts";
import type { ClusterSettings } from "../settings.ts";
import { BrokerAddresses, parseAddress } from "./addresses.ts";
import { answerMs, answerOf, Connections, destroy } from "./connections.ts";
import { brokerAway, isCausedBy, reasonOf } from "./errors.ts";

function read(file: string | undefined): Buffer | undefined {
  try {
    return file ? readFileSync(file) : undefined;
  } catch (error) {
    throw new ConfigError(`Cannot read a file for TLS: ${reasonOf(error)}`);
  }
}

function clientOptions({ name, tls, sasl }: ClusterSettings, bootstrapBrokers: Broker[]): BaseOptions {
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

export class Brokers {
  readonly addresses: BrokerAddresses;
  private readonly options: BaseOptions;
  private readonly pools: Connections[] = [];
  private readonly knownLeaders = new Map<string, Promise<(Broker | undefined)[]>>();
  private readonly closing = new AbortController();
  /** Connected to the broker that last answered first. */
  private admin: Promise<Admin> | undefined;

  constructor(settings: ClusterSettings) {
    const given = settings.brokers.map((broker) => parseAddress(broker, 9092));
    this.addresses = new BrokerAddresses(given);
    this.options = clientOptions(settings, given);
  }

  connections(): Connections {
    const pool = new Connections(this.options);
    this.pools.push(pool);
    if (this.closing.signal.aborted) pool.close();
    return pool;
  }

  /** For another client of the library: options whose one address has just answered. */
  optionsThatWork(): Promise<BaseOptions> {
    return this.addresses
      .firstToAnswer(this.options, this.closing.signal)
      .then((broker) => ({ ...this.options, bootstrapBrokers: [broker] }));
  }

  async administer<T>(task: (admin: Admin) => Promise<T>): Promise<T> {
    if (this.closing.signal.aborted) throw brokerAway("this node is shutting down");
    this.admin ??= this.optionsThatWork().then((options) => new Admin(options));
    const opening = this.admin;
    let admin: Admin | undefined;
    try {
      admin = await opening;
      return await answerOf(task(admin), () => this.drop(opening));
    } catch (error) {
      if (!admin || isCausedBy(error, /^PLT_KFK_(NETWORK|TIMEOUT)$/)) this.drop(opening);
      admin?.clearMetadata();
      throw brokerAway(error);
    }
  }

  /** Asked afresh. */
  async metadata(topics: string[]): Promise<ClusterMetadata> {
    const metadata = await this.administer((admin) => admin.metadata({ topics, forceUpdate: true }));
    this.addresses.remember(metadata.brokers);
    return metadata;
  }

  /** The leader of each partition, as last heard. Undefined for one that has none. */
  leaders(topic: string): Promise<(Broker | undefined)[]> {
    let leaders = this.knownLeaders.get(topic);
    if (!leaders) {
      leaders = this.metadata([topic]).then(
        ({ topics, brokers }) => topics.get(topic)?.partitions.map(({ leader }) => brokers.get(leader)) ?? [],
      );
      this.knownLeaders.set(topic, leaders);
      leaders.catch(() => this.forgetLeaders(topic));
    }
    return leaders;
  }

  forgetLeaders(topic: string): void {
    this.knownLeaders.delete(topic);
  }

  close(): void {
    this.closing.abort();
    for (const pool of this.pools) pool.close();
    if (this.admin) this.drop(this.admin);
  }

  private drop(opening: Promise<Admin>): void {
    if (this.admin !== opening) return;
    this.admin = undefined;
    const close = (admin: Admin): void => {
      destroy(admin.connections);
      admin.close(() => undefined);
    };
    opening.then(close, () => undefined);
  }
}
