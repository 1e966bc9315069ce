/**
 * Where to ask about the Kafka cluster: the addresses that were given, and every broker that has been heard of since.
 * A broker that hangs still accepts connections, so an address is chosen by which one answers.
 */
import { isIP } from "node:net";
import { apiVersionsV3, type BaseOptions, type Broker } from "@platformatic/kafka";
import { ConfigError } from "../../../../config/problems.ts";
import { pause } from "../waiting.ts";
import { Connections } from "./connections.ts";

/** How long an address has to answer before the next one is tried too. */
const headStartMs = 100;

/** `HOST`, `HOST:PORT` or `[IPv6]:PORT`. */
export function parseAddress(text: string, defaultPort: number): Broker {
  const url = `kafka://${isIP(text) === 6 ? `[${text}]` : text}`;
  if (/[/@?#]/.test(text) || !URL.canParse(url))
    throw new ConfigError("An address must be HOST or HOST:PORT. Check --kafka and --advertise.");
  const { hostname, port } = new URL(url);
  return { host: hostname.replace(/^\[|\]$/g, ""), port: port ? Number(port) : defaultPort };
}

export const addressText = ({ host, port }: Broker): string => `${host.includes(":") ? `[${host}]` : host}:${port}`;

export class BrokerAddresses {
  /** By the broker's id. One that leaves stays here, since it may be the only one to come back. */
  private readonly discovered = new Map<number, Broker>();

  constructor(private readonly given: readonly Broker[]) {}

  /** How many brokers there seem to be, running or not. */
  get count(): number {
    return Math.max(new Set(this.given.map(addressText)).size, this.discovered.size);
  }

  remember(brokers: ReadonlyMap<number, Broker>): void {
    for (const [id, { host, port }] of brokers) this.discovered.set(id, { host, port });
  }

  /** Rejects with the reasons of all, if none answers. */
  async firstToAnswer(options: BaseOptions, signal: AbortSignal): Promise<Broker> {
    const all = new Map([...this.given, ...this.discovered.values()].map((broker) => [addressText(broker), broker]));
    const connections = new Connections(options);
    const close = (): void => connections.close();
    const ask = async (broker: Broker, position: number): Promise<Broker> => {
      if (position > 0) await pause(position * headStartMs, signal);
      const connection = await connections.connect(broker);
      await connections.answer(connection, apiVersionsV3.api.async(connection, "thetawatch", "1"));
      return broker;
    };
    signal.addEventListener("abort", close);
    try {
      return await Promise.any([...all.values()].map(ask));
    } finally {
      signal.removeEventListener("abort", close);
      close();
    }
  }
}
