import { readFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { afterAll, beforeAll, expect, test } from "vitest";
import { everyEvent, numbered, type Reply, startTestServer, type TestServer } from "../../testing/doors.ts";
import { routes } from "./routes.ts";

let api: TestServer;
let document: Reply["body"];
beforeAll(async () => {
  api = await startTestServer();
  document = await api.ok("GET", "/openapi.json");
});
afterAll(() => api.stop());

test("the document is valid OpenAPI 3.1, and its references resolve", async () => {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
  expect(() => validator.resolveRefs()).not.toThrow();
  expect(document.components.schemas.Pattern.properties).toHaveProperty("within");
});

test("real requests and replies fit it", async () => {
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const faultsOf = (schema, value) =>
    ajv.validate({ ...schema, components: document.components }, value) ? [] : ajv.errors;
  const { examples } = await api.ok("GET", "/v1/examples");
  const pattern = everyEvent("t");
  const calls = [
    ["putPattern", "/v1/patterns/p", pattern],
    ...examples
      .flatMap(({ tables }) => Object.entries(tables))
      .map(([name, { rows }]) => ["putTable", `/v1/tables/${name}`, rows]),
    ...examples.map(({ definition }) => ["explain", "/v1/explain", definition]),
    ["publish", "/v1/events?return=deltas", numbered("t", 0, 2)],
    ["putPattern", "/v1/patterns/scored", { on: "t", by: "n", score: 1 }],
    ["publish", "/v1/events?return=scores", numbered("t", 2, 3)],
    ["getEvent", "/v1/events/t/2"],
    ["readEvents", "/v1/events?field=n&value=2"],
    ["readAlerts", "/v1/alerts"],
    ["listTypes", "/v1/types"],
    ["listVersions", "/v1/patterns/p/versions"],
    ["listPatterns", "/v1/patterns?view=summary"],
    ["putTable", "/v1/tables/limits", [{ account: "A", daily: 1 }]],
    ["putRow", "/v1/tables/limits/rows/B", { daily: 2 }],
    ["getRow", "/v1/tables/limits/rows/B"],
    ["getTable", "/v1/tables/limits"],
    ["listTables", "/v1/tables"],
    ["listSources", "/v1/sources"],
    ["retract", "/v1/events/t/0"],
    ["moveClock", "/v1/clock", { ts: "2024-01-01T00:01:00Z" }],
    ["backtest", `/v1/backtest?${new URLSearchParams({ pattern: JSON.stringify(pattern) })}`, numbered("t", 0, 2)],
    ["listPatterns", "/v1/patterns"],
    ["getPattern", "/v1/patterns/p"],
    ["readDeltas", "/v1/patterns/p/deltas"],
    ["readMatches", "/v1/patterns/p/matches"],
    ["countMatches", "/v1/patterns/p/count"],
    ["listExamples", "/v1/examples"],
    ["health", "/healthz"],
    ["readiness", "/readyz"],
  ];
  for (const [id, url, body] of calls) {
    const { method, path } = routes.find((route) => route.id === id);
    const { requestBody, responses } = document.paths[path][method.toLowerCase()];
    const reply = await api.request(method, url, body);
    if (body) expect(faultsOf(requestBody.content["application/json"].schema, body), id).toEqual([]);
    expect(faultsOf(responses[reply.status].content["application/json"].schema, reply.body), id).toEqual([]);
  }
  const problem = { $ref: "#/components/schemas/Problem" };
  expect(faultsOf(problem, (await api.request("PUT", "/v1/patterns/p", { all: [] })).body)).toEqual([]);
  expect(faultsOf(problem, { status: "bad" })).not.toEqual([]);
});

test("docs/api.md lists every route with its scope", () => {
  const page = readFileSync(new URL("../../../docs/api.md", import.meta.url), "utf8");
  for (const { method, path, scope } of routes)
    expect(page).toContain(`| \`${method} ${path}\` | ${[scope ?? "none"].flat().join(" or ")} |`);
});
