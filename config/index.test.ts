import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { loadConfig } from "./index.ts";
import { flagOf, settingGroups, settings, variableOf } from "./settings.ts";

const folder = mkdtempSync(join(tmpdir(), "thetawatch-config-"));
afterAll(() => rmSync(folder, { recursive: true }));

function file(text, name = "settings.yaml") {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;

describe("sources", () => {
  test("with nothing given, the contract's defaults hold", () => {
    expect(loadConfig({}, {})).toMatchObject({
      host: "127.0.0.1",
      port: 8080,
      dataDir: resolve("data"),
      apiKey: undefined,
      maxBodyBytes: 32 * 2 ** 20,
      maxFuture: 60_000,
      deltaRetention: 7 * 86_400_000,
      deltaRetentionBytes: 2 * 2 ** 30,
      progressInterval: 15_000,
      kafka: [],
    });
  });

  test("a flag beats a variable, which beats the file, which beats a command's own default", () => {
    const config = file("port: 1\nmaxPulls: 1\nmaxPatterns: 1\n");
    const env = { THETAWATCH_PORT: "2", THETAWATCH_MAX_PULLS: "2", THETAWATCH_CONFIG: config };
    const loaded = loadConfig({ port: "3" }, env, { maxPatterns: 4, logLevel: "warn" });
    expect(loaded).toMatchObject({ port: 3, maxPulls: 2, maxPatterns: 1, logLevel: "warn" });
  });

  test("a file may be JSON, or empty, and its paths start from its own folder", () => {
    expect(loadConfig({ config: file('{\n\t"dataDir": "d"\n}', "s.json") }, {}).dataDir).toBe(join(folder, "d"));
    expect(loadConfig({ config: file("# nothing yet\n") }, {}).port).toBe(8080);
  });

  test("empty variables, and those that Kubernetes sets for a service of our name, are passed over", () => {
    const env = { THETAWATCH_API_KEY: "", THETAWATCH_PORT: "tcp://10.0.0.1:80", THETAWATCH_SERVICE_HOST: "10.0.0.1" };
    expect(loadConfig({}, env)).toMatchObject({ apiKey: undefined, port: 8080 });
  });

  test("names become flags and variables", () => {
    expect([flagOf("maxBodyBytes"), variableOf("maxBodyBytes")]).toEqual([
      "--max-body-bytes",
      "THETAWATCH_MAX_BODY_BYTES",
    ]);
  });
});

describe("values", () => {
  test.each([
    ["maxBodyBytes", "1.5 kb", 1536],
    ["maxBodyBytes", "2MiB", 2 ** 21],
    ["maxBodyBytes", 1000, 1000],
    ["maxFuture", "0", 0],
    ["maxFuture", "1.5h", 5_400_000],
    ["maxFuture", "1h30m", 5_400_000],
    ["kafkaTls", "yes", true],
    ["kafka", "a:1, [::1]:2,", ["a:1", "[::1]:2"]],
    ["allowedOrigins", "https://App.example.com:443/,*", ["https://app.example.com", "*"]],
    ["keys", '[{"key":"k","scopes":["publish"]}]', [{ key: "k", scopes: ["publish"] }]],
  ])("%s: %j", (name, given, value) => {
    expect(loadConfig({ [name]: given }, {})[name]).toEqual(value);
  });

  test("a source is a topic's name, or says how to read it", () => {
    const sources = (given) => loadConfig({ kafka: "a:1", sources: given }, {}).sources;
    expect(sources("a,b")).toEqual([{ topic: "a" }, { topic: "b" }]);
    expect(sources('["a",{"topic":"b","type":"t"}]')).toEqual([{ topic: "a" }, { topic: "b", type: "t" }]);
  });
});

describe("faults", () => {
  const hook = { pattern: "p", url: "http://127.0.0.1/", secret };

  test.each([
    [{ port: "70000" }, "--port must be a port"],
    [{ port: "80.5" }, "--port must be a port"],
    [{ maxBodyBytes: "lots" }, "--max-body-bytes must be a size such as"],
    [{ maxBodyBytes: "5m" }, "--max-body-bytes must be a size such as"],
    [{ maxPulls: "0" }, "above 0"],
    [{ stallTimeout: "30d" }, "from 1ms to 24d"],
    [{ stallTimeout: "1h30" }, "must be a duration"],
    [{ logLevel: "loud" }, "must be one of trace, debug"],
    [{ allowedOrigins: "app.example.com" }, "must be an origin"],
    [{ allowedHosts: "example.com:80" }, "without scheme or port"],
    [{ kafka: "broker" }, "must be HOST:PORT"],
    [
      { keys: [{ key: "k", scopes: ["read"] }] },
      "[0].scopes[0] must be one of publish, subscribe, tables, investigate, admin",
    ],
    [{ keys: [{ key: "k", scope: ["admin"] }] }, 'Did you mean "scopes"?'],
    [{ webhooks: [{ ...hook, url: "file:///etc" }] }, "must be an http or https URL"],
    [{ webhooks: [{ ...hook, url: "http://a:b@127.0.0.1" }] }, "must not hold a password"],
    [{ webhooks: [{ ...hook, secret: "short" }] }, "at least 24 bytes"],
    [{ webhooks: [{ ...hook, headers: { a: "b\r\nc: d" } }] }, "printable ASCII"],
    [{ webhooks: [hook, hook] }, "a name of their own"],
    [{ maxBodyBytes: "1GB" }, "maxIncomingBytes must be at least"],
    [{ sources: "payments" }, "need the setting kafka"],
    [{ kafkaSasl: "PLAIN" }, "Set all of kafkaSasl, kafkaUsername, kafkaPassword"],
    [{ config: "/no/such/file" }, "Cannot read the configuration file"],
  ])("%j", (flags, message) => {
    expect(() => loadConfig(flags, {})).toThrow(message);
  });

  test("all are listed, each with its place and a suggestion", () => {
    const config = file("data-dir: x\nmaxPulls: many\n");
    expect(() => loadConfig({ config }, { THETAWATCH_APIKEY: "k", THETAWATCH_PORT: "x" })).toThrow(
      [
        'The variable "THETAWATCH_APIKEY" is not known. Did you mean "THETAWATCH_API_KEY"?',
        `${config}: the setting "data-dir" is not known. Did you mean "dataDir"?`,
        "THETAWATCH_PORT must be a port, from 0 to 65535",
        `${config}: maxPulls must be a whole number above 0`,
      ].join("\n"),
    );
  });

  test.each([
    ['port: 1\napiKey: "hunter2\n', /line 3, column 1: missing char/],
    ["apiKey: hunter2\napiKey: hunter2\n", /line 2, column 1: duplicate key/],
    ["apiKey: *hunter2\n", /alias/],
    ["apiKey: hunter2 hunter2\n", /without spaces/],
    ["keys: [hunter2]\n", /keys\[0\] must be an object/],
    ["- hunter2\n", /must hold settings by name/],
  ])("a fault never quotes a key: %j", (text, message) => {
    const load = () => loadConfig({ config: file(text) }, {});
    expect(load).toThrow(message);
    expect(load).not.toThrow(/hunter2/);
  });
});

test("docs/settings.md has each setting's row, and no other", () => {
  const page = readFileSync(new URL("../docs/settings.md", import.meta.url), "utf8");
  const rows = Object.values(settingGroups).flatMap((group) =>
    Object.entries(group).map(([name, { about, default: preset, secret }]) => {
      const spellings = [...(secret ? [] : [flagOf(name)]), variableOf(name)].map((text) => `\`${text}\``);
      return `| \`${name}\` | ${spellings.join("<br>")} | ${preset && preset !== "[]" ? `\`${preset}\`` : ""} | ${about} |`;
    }),
  );
  expect(page.split("\n").filter((line) => /^\|.*THETAWATCH_/.test(line))).toEqual(rows);
  expect(rows).toHaveLength(Object.keys(settings).length);
});
