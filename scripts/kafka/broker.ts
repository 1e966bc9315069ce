/** A real Kafka broker on loopback, in KRaft mode, for trying and testing a cluster. Needs Java 17 and Maven. */
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export interface BrokerOptions {
  readonly port: number;
  /** Holds the broker's data. A second start in the same folder is a restart. */
  readonly folder: string;
  /** Broker properties, on top of ours. `listeners` are added to the plain one. */
  readonly properties?: Readonly<Record<string, string>>;
  /** SCRAM credentials, as the storage tool takes them: `SCRAM-SHA-256=[name=alice,password=secret]`. */
  readonly scram?: readonly string[];
  /** Makes this a further broker of that one's cluster, with no controller of its own. */
  readonly joins?: { readonly first: RunningBroker; readonly id: number };
  /** Folders of further classes, which `properties` may name. */
  readonly plugins?: readonly string[];
  readonly onOutput?: (text: string) => void;
}

export interface RunningBroker {
  readonly process: ChildProcess;
  readonly controllerPort: number;
  /** Rejects, with the broker's last words, if it ends before it takes requests. */
  readonly ready: Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const pom = fileURLToPath(new URL("pom.xml", import.meta.url));
const cache = fileURLToPath(new URL("../../.cache/kafka", import.meta.url));
export const javaFlags = ["-Xms64m", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];
const clusterId = Buffer.from("throwaway broker").toString("base64url");
const logFlags = [
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
  "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
];

async function run(command: string, args: readonly string[]): Promise<void> {
  try {
    await promisify(execFile)(command, args);
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    if ("code" in error && error.code === "ENOENT") {
      throw new Error(`${command} is not on the PATH. The broker needs Java 17 or later, and Maven.`);
    }
    throw new Error(
      `${command} failed:\n${"stdout" in error ? error.stdout : ""}${"stderr" in error ? error.stderr : ""}`,
    );
  }
}

/** Fetches Kafka the first time. */
export async function kafkaClassPath(): Promise<string> {
  const digest = createHash("sha256").update(await readFile(pom));
  const file = join(cache, `classpath-${digest.digest("hex").slice(0, 12)}`);
  if (existsSync(file)) {
    const known = await readFile(file, "utf8");
    if (known.split(delimiter).every((jar) => existsSync(jar))) return known;
  }
  await mkdir(cache, { recursive: true });
  await run("mvn", ["-q", "-B", "-f", pom, "dependency:build-classpath", `-Dmdep.outputFile=${file}`]);
  return readFile(file, "utf8");
}

/** A port that is free on loopback now: `port` itself, or any if that is 0. */
export async function freePort(port = 0): Promise<number> {
  const server = createServer().listen(port, "127.0.0.1");
  await once(server, "listening");
  const address = server.address();
  await promisify(server.close.bind(server))();
  return typeof address === "object" && address ? address.port : port;
}

function propertiesOf({ port, folder, properties, joins }: BrokerOptions, controllerPort: number): string {
  const clients = [`PLAINTEXT://127.0.0.1:${port}`, ...(properties?.listeners ? [properties.listeners] : [])].join(",");
  const all = {
    "process.roles": joins ? "broker" : "broker,controller",
    "node.id": joins?.id ?? 1,
    "controller.quorum.voters": `1@127.0.0.1:${controllerPort}`,
    "controller.listener.names": "CONTROLLER",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
    "log.dirs": join(folder, "data").replaceAll("\\", "/"),
    "auto.create.topics.enable": false,
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 8 * 2 ** 20,
    ...properties,
    listeners: joins ? clients : `${clients},CONTROLLER://127.0.0.1:${controllerPort}`,
    "advertised.listeners": clients,
  };
  return Object.entries(all)
    .map(([key, value]) => `${key}=${value}\n`)
    .join("");
}

export async function startBroker(options: BrokerOptions): Promise<RunningBroker> {
  const classPath = [...(options.plugins ?? []), await kafkaClassPath()].join(delimiter);
  const java = [...javaFlags, ...logFlags, "-cp", classPath];
  const file = join(options.folder, "server.properties");
  await mkdir(options.folder, { recursive: true });
  const controllerPort = options.joins?.first.controllerPort ?? (await freePort());
  await writeFile(file, propertiesOf(options, controllerPort));
  if (!existsSync(join(options.folder, "data", "meta.properties"))) {
    const users = options.scram?.map((credential) => `--add-scram=${credential}`) ?? [];
    await run("java", [
      ...java,
      "kafka.tools.StorageTool",
      "format",
      `--cluster-id=${clusterId}`,
      "--config",
      file,
      ...users,
    ]);
  }

  const child = spawn("java", [...java, "kafka.Kafka", file], { stdio: ["ignore", "pipe", "pipe"] });
  const ended = once(child, "close");
  let output = "";
  const ready = new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        options.onOutput?.(text);
        output = (output + text).slice(-8000);
        if (output.includes("Kafka Server started")) resolve();
      });
    }
    ended.then(() => reject(new Error(`The broker ended before it was ready:\n${output}`)), reject);
  });
  const orphan = (): boolean => child.kill("SIGKILL");
  process.once("exit", orphan);
  child.once("close", () => process.off("exit", orphan));
  return {
    process: child,
    controllerPort,
    ready,
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await ended;
    },
  };
}
