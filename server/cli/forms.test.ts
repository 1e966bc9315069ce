/** Every form of input gives the same matches, or the same refusal, through `run` and through HTTP. */
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { flagOf } from "../ingest/messages.ts";
import { forms, payments, refusedForms } from "../ingest/testing/forms.ts";
import { startTestServer, type TestServer } from "../testing/doors.ts";
import { command, deltasIn, scratchFiles } from "./testing/command.ts";

const pattern = {
  sequence: [{ as: "p", type: "payment" }],
  within: "30d",
  select: { ts: "p.ts", account: "p.account", card: "p.card", name: "p.name", amount: "p.amount" },
};
const expected = payments.map((match) => ({ diff: 1, match }));

describe("run", () => {
  const save = scratchFiles();
  const run = ({ file, options = {} }) => {
    const flags = Object.entries(options).flatMap(([name, value]) => [flagOf(name), value]);
    return command("run", save("pattern.json", pattern), save("events", file), "--quiet", ...flags);
  };

  test.each(forms)("reads $name", async (form) => {
    const { out, err } = await run(form);
    expect(deltasIn(out)).toEqual(expected);
    expect(err).toEqual(form.warns ? expect.stringContaining(form.warns) : "");
  });

  test.each(refusedForms)("refuses $name", async (form) => {
    const { out, failure } = await run(form);
    expect(out).toBe("");
    expect(failure).toContain(`events: line ${form.line}: `);
    expect(failure).toContain(form.names);
  });
});

describe("HTTP, with the content type of curl -d", () => {
  let api: TestServer;
  beforeAll(async () => {
    api = await startTestServer();
    await api.ok("PUT", "/v1/patterns/p", pattern);
  });
  afterAll(() => api.stop());
  const post = ({ file, options }) => {
    const query = new URLSearchParams({ ...options, return: "deltas" });
    return api.request("POST", `/v1/events?${query}`, file, { "content-type": "application/x-www-form-urlencoded" });
  };

  test.each(forms)("reads $name", async (form) => {
    const { body } = await post(form);
    expect(body.deltas).toEqual(expected.map((delta) => ({ pattern: "p", ...delta })));
    expect(body.warnings).toEqual(form.warns ? [expect.stringContaining(form.warns)] : []);
  });

  test.each(refusedForms)("refuses $name", async (form) => {
    const errors = [{ path: `line ${form.line}`, message: expect.stringContaining(form.names) }];
    expect((await post(form)).body).toMatchObject({ status: 400, code: form.code, errors });
  });
});
