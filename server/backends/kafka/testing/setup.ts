/** Starts the broker that the tests share. Besides its plain port, it has one that wants TLS, a certificate and SASL. */
import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { TestProject } from "vitest/node";
import { freePort, startBroker } from "../../../../scripts/kafka/broker.ts";
import { compileJava } from "./java.ts";

declare module "vitest" {
  interface ProvidedContext {
    kafka: string;
    /** The folder of the compiled Java programs. */
    javaClasses: string;
    secure: { kafka: string; kafkaCa: string; kafkaCert: string; kafkaKey: string };
  }
}

const login = (module: string, users = ""): string => `org.apache.kafka.common.security.${module} required ${users};`;

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const folder = await mkdtemp(join(tmpdir(), "thetawatch-kafka-"));
  const [cert, key, both] = [join(folder, "cert.pem"), join(folder, "key.pem"), join(folder, "both.pem")];
  const request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await promisify(execFile)("openssl", [...request.split(" "), "-keyout", key, "-out", cert]);
  await writeFile(both, Buffer.concat([await readFile(key), await readFile(cert)]));

  const classes = join(folder, "classes");
  await compileJava(classes);

  const [port, securePort] = [await freePort(), await freePort()];
  const broker = await startBroker({
    port,
    folder,
    scram: ["SCRAM-SHA-256=[name=alice,password=secret]", "SCRAM-SHA-512=[name=alice,password=secret]"],
    plugins: [classes],
    properties: {
      "create.topic.policy.class.name": "ManagedPolicy",
      listeners: `SASL_SSL://127.0.0.1:${securePort}`,
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": both,
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": cert,
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
      "listener.name.sasl_ssl.ssl.client.auth": "required",
      "listener.name.sasl_ssl.plain.sasl.jaas.config": login("plain.PlainLoginModule", 'user_alice="secret"'),
      "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": login("scram.ScramLoginModule"),
      "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": login("scram.ScramLoginModule"),
    },
  });
  await broker.ready;
  project.provide("kafka", `127.0.0.1:${port}`);
  project.provide("javaClasses", classes);
  project.provide("secure", { kafka: `127.0.0.1:${securePort}`, kafkaCa: cert, kafkaCert: cert, kafkaKey: key });
  return async () => {
    await broker.stop("SIGKILL");
    await rm(folder, { recursive: true, force: true });
  };
}
