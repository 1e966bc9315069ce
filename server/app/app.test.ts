import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../config/index.ts";
import { defaultPatternLimits } from "../../patterns/limits.ts";
import { defaultIngestLimits } from "../ingest/index.ts";
import { temporaryFolder } from "../testing/process.ts";
import { buildApp } from "./app.ts";
import { clusterSettingsOf, createBackend } from "./create-backend.ts";

async function build() {
  const config = loadConfig({ dataDir: temporaryFolder() }, {});
  const logged = [];
  const logger = pino({}, { write: (line) => logged.push(JSON.parse(line)) });
  const app = buildApp(await createBackend(config, logger), config, logger);
  onTestFinished(() => app.close());
  return { ...app, logged };
}

test("until it is open, the app is alive but not ready", async () => {
  const { http, open } = await build();
  const statuses = () =>
    Promise.all(
      ["/healthz", "/metrics", "/readyz", "/v1/patterns"].map(async (url) => (await http.inject(url)).statusCode),
    );
  expect(await statuses()).toEqual([200, 200, 503, 503]);
  await open();
  expect(await statuses()).toEqual([200, 200, 200, 200]);
});

test("a fault of the server's own is logged, and its text kept from the client", async () => {
  const { http, open, services, logged } = await build();
  await open();
  services.backend.listPatterns = () => Promise.reject(new Error("private detail"));
  const reply = await http.inject("/v1/patterns");
  expect(reply.json()).toMatchObject({ status: 500, code: "internal_error" });
  expect(reply.body).not.toContain("private detail");
  expect(logged.at(-1).err.message).toBe("private detail");
});

test("the table's defaults are those of the parts", async () => {
  const { config, ingestLimits } = (await build()).services;
  expect(config).toMatchObject(defaultPatternLimits);
  expect(ingestLimits).toMatchObject(defaultIngestLimits);
  expect(clusterSettingsOf(config)).toMatchObject({
    name: "thetawatch",
    partitions: 12,
    tls: undefined,
    sasl: undefined,
  });
});

test("a cluster's settings are gathered from the flat ones", () => {
  const given = { kafka: "a:1,b:2", kafkaCa: "/ca.pem", kafkaSasl: "PLAIN", kafkaUsername: "u", kafkaPassword: "p" };
  const settingsWith = (source) => clusterSettingsOf(loadConfig({ ...given, sources: [source] }, {}));
  expect(settingsWith({ topic: "t", from: "latest", timeUnit: "s" })).toMatchObject({
    brokers: ["a:1", "b:2"],
    tls: { caFile: "/ca.pem" },
    sasl: { mechanism: "PLAIN", username: "u", password: "p" },
    sources: [{ topic: "t", from: "latest", options: { timeUnit: "s" } }],
  });
  expect(() => settingsWith({ topic: "t", timeUnit: "weeks" })).toThrow("The source t is not valid at /timeUnit");
});
