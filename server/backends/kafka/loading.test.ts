import { expect, test, vi } from "vitest";
import { everyEvent, numbered, startTestServer } from "../../testing/doors.ts";

vi.mock("@platformatic/kafka", () => {
  throw new Error("The Kafka client was loaded.");
});

test("only a node of a cluster loads the Kafka client", async () => {
  const server = await startTestServer();
  await server.ok("PUT", "/v1/patterns/p", everyEvent("e"));
  expect(await server.ok("POST", "/v1/events", numbered("e", 0, 3))).toMatchObject({ accepted: 3 });
  await server.stop();

  await expect(import("./index.ts")).rejects.toMatchObject({ cause: { message: "The Kafka client was loaded." } });
});
