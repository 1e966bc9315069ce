import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Caller, everyEvent, numbered, numbersOf, until } from "../testing/doors.ts";
import { runCommand, startServerProcess, temporaryFolder } from "../testing/process.ts";

async function start(options = {}) {
  const server = await startServerProcess(options);
  onTestFinished(() => server.stop("SIGKILL"));
  return server;
}

describe("the command", () => {
  test("prints the package's version", async () => {
    const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
    expect(await runCommand(["--version"])).toMatchObject({ code: 0, stdout: `${version}\n` });
  });

  test("has help with examples, and no flag for a secret", async () => {
    const { code, stdout } = await runCommand(["serve", "--help"]);
    expect(code).toBe(0);
    expect(stdout).toMatch(/--data-dir <path>[\s\S]*Examples:/);
    expect(stdout).not.toContain("--api-key");
  });

  test.each([
    [["serv"], 2, "Did you mean serve?"],
    [["serve", "--prot", "1"], 2, "Did you mean --port?"],
    [["serve", "--port", "http"], 1, "thetawatch: --port must be a port"],
  ])("%j exits with %i", async (args, code, message) => {
    const result = await runCommand(args);
    expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/\n\s+at /);
  });
});

describe("serve", () => {
  test("registers a folder's patterns, all or none, and says so if its port is taken", async () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, "good.json"), `\ufeff${JSON.stringify(everyEvent("t"))}`);
    writeFileSync(join(folder, "README.md"), "Not a pattern.");
    const server = await start({ args: ["--patterns", folder] });
    expect((await new Caller(server.url).ok("GET", "/v1/patterns")).patterns).toMatchObject([
      { name: "good", version: 1 },
    ]);

    const again = ["serve", "--data-dir", temporaryFolder(), "--port", new URL(server.url).port];
    expect(await runCommand(again)).toMatchObject({ code: 1, stderr: expect.stringContaining("the port is in use") });
    writeFileSync(join(folder, "bad.json"), JSON.stringify({ ...everyEvent("t"), witin: "1h" }));
    const refused = await runCommand([...again, "--patterns", folder]);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/bad\.json: .*Did you mean "within"/s) });
  });

  test("on an address that is not known as loopback, makes a key, prints it and keeps it", async () => {
    // The resolver reads this as 127.0.0.1, so the test opens no port to the network.
    const args = ["--host", "127.1"];
    const keyOf = (server) => until(() => /API key: (\S+)\n/.exec(server.output())?.[1]);
    const first = await start({ args });
    const key = await keyOf(first);
    expect((await new Caller(first.url).request("GET", "/v1/patterns")).status).toBe(401);
    await first.stop();
    const second = await start({ args, dataDir: first.dataDir });
    expect(await keyOf(second)).toBe(key);
    expect(await new Caller(second.url, key).ok("GET", "/v1/patterns")).toEqual({ patterns: [] });
  });

  test("on SIGTERM finishes a request in flight, pushes its deltas, tells subscribers and exits 0", async () => {
    const server = await start({ args: ["--shutdown-timeout", "1m"] });
    const api = new Caller(server.url);
    await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
    const peer = await api.connect("?pattern=p");
    await peer.first("subscribed");
    const body = JSON.stringify(numbered("t", 0, 2));
    const head = `POST /v1/events HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${body.length}\r\n\r\n`;
    const { socket, received } = api.raw(head + body.slice(0, 10));
    await until(async () => (await api.metric("thetawatch_incoming_bytes")) === 10);

    process.kill(server.pid, "SIGTERM");
    await until(() =>
      api.request("GET", "/readyz").then(
        ({ status }) => status === 503,
        () => true,
      ),
    );
    socket.write(body.slice(10));
    await until(() => received().includes('"accepted":2'));
    expect(await peer.closed).toBe(1001);
    expect(numbersOf(peer.deltas)).toEqual([0, 1]);
    expect(peer.frames.at(-1)).toMatchObject({ op: "error", code: "shutting_down" });
    expect(await server.exited).toMatchObject({ code: 0 });
  });

  test("waits no longer than shutdownTimeout for a client that stalls", async () => {
    const server = await start({ args: ["--shutdown-timeout", "200ms"] });
    const api = new Caller(server.url);
    api.raw("POST /v1/events HTTP/1.1\r\nhost: localhost\r\ncontent-length: 9\r\n\r\n{");
    (await api.connect()).socket.pause();
    await until(async () => (await api.metric("thetawatch_incoming_bytes")) === 1);
    await server.stop("SIGINT");
    expect(await server.exited).toMatchObject({ code: 0 });
  });
});
