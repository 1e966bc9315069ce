import { type Command, Option } from "commander";
import type { Given } from "../../config/index.ts";
import type { Kind } from "../../config/kinds.ts";
import { flagOf, type Setting, settingGroups } from "../../config/settings.ts";
import type { RunningServer } from "../app/start.ts";
import { describeError } from "../errors/describe-error.ts";

const placeholders: Partial<Record<Kind, string>> = {
  text: "value",
  delay: "duration",
  brokers: "host:port,...",
  origins: "origin,...",
  hosts: "host,...",
  sources: "topic,...",
};

/** The flag has no default of its own, which would beat the variable and the file. */
function optionOf(name: string, { kind, about, default: preset }: Setting): Option {
  if (kind === "switch") return new Option(flagOf(name), about);
  return new Option(
    `${flagOf(name)} <${placeholders[kind] ?? kind}>`,
    preset ? `${about} (default: ${preset})` : about,
  );
}

function addServerOptions(command: Command): Command {
  for (const [group, members] of Object.entries(settingGroups)) {
    for (const [name, setting] of Object.entries(members)) {
      if (!setting.secret) command.addOption(optionOf(name, setting).helpGroup(`${group}:`));
    }
  }
  return command;
}

export interface ServeOptions {
  /** Settings for when no flag, variable or file gives them. */
  readonly defaults?: Given;
  readonly beforeClose?: () => void | Promise<void>;
  readonly afterClose?: () => void | Promise<void>;
}

/** Runs a server until SIGINT or SIGTERM, and then ends the process. Resolves once it is ready. */
export async function serve(
  flags: Given,
  { defaults, beforeClose, afterClose }: ServeOptions = {},
): Promise<RunningServer> {
  let server: RunningServer | undefined;
  let stopping = false;

  async function stop(): Promise<void> {
    // npm passes on a Ctrl-C that the terminal has already sent here, so a second signal cannot mean haste.
    if (stopping) return;
    stopping = true;
    try {
      await beforeClose?.();
      // While it starts, a server has answered nothing, and may be stopped at any point.
      await server?.close();
      await afterClose?.();
      process.exit(0);
    } catch (error) {
      console.error(`thetawatch: ${describeError(error)}`);
      process.exit(1);
    }
  }
  process.on("SIGINT", stop).on("SIGTERM", stop);

  const { loadConfig } = await import("../../config/index.ts");
  const config = loadConfig(flags, undefined, defaults);
  const { startServer } = await import("../app/start.ts");
  const everywhere = config.host === "0.0.0.0" || config.host === "::" ? " and every other address" : "";
  server = await startServer(config, {
    onListening: (url) => console.log(`thetawatch is listening on ${url}${everywhere}`),
  });
  if (server.madeKey) {
    console.log(`No key is set, so the server uses one of its own. Set THETAWATCH_API_KEY to choose another.`);
    console.log(`API key: ${server.apiKey}`);
  }
  console.log("thetawatch is ready");
  return server;
}

const help = `
Each setting is also a variable (--data-dir is THETAWATCH_DATA_DIR) and a key of the file (dataDir).
A flag beats a variable, and a variable beats the file. Keys and webhooks have no flag: see docs/settings.md.

Examples:
  thetawatch serve
  thetawatch serve --port 9000 --patterns ./patterns
  THETAWATCH_API_KEY=$(openssl rand -hex 24) thetawatch serve --host 0.0.0.0
  thetawatch serve --config thetawatch.yaml`;

export function register(program: Command): void {
  addServerOptions(program.command("serve").description("Run the server"))
    .addHelpText("after", help)
    .action(async (flags: Given) => {
      await serve(flags);
    });
}
