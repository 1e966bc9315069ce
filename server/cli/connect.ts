import type { Command } from "commander";
import { type Client, createClient, ThetawatchError } from "../../client/index.ts";
import { clientDefaults } from "../../config/client.ts";
import { describeError } from "../errors/describe-error.ts";
import { say } from "./terminal.ts";

/** A client of the server that `--url` names. One that is not there at all is reported at once, not retried. */
export async function connect(flag: string | undefined, command: Command): Promise<Client> {
  const { url: usual, apiKey: key } = clientDefaults();
  const given = flag ?? usual;
  const url = given.includes("://") ? given : `http://${given}`;
  if (!/^https?:\/\/[^@]*$/i.test(url) || !URL.canParse(url))
    command.error("error: --url looks like http://127.0.0.1:8080");
  await createClient({ url, key, retryForMs: 0 })
    .openapi()
    .catch((cause: Error) => {
      throw new Error(`${cause.message}\nStart a server with "thetawatch serve", or name one with --url.`, { cause });
    });
  let said: string | undefined;
  return createClient({
    url,
    key,
    onRetry({ message }) {
      if (message !== said) say(`Trying again: ${message}`);
      said = message;
    },
  });
}

/** The server's own words about a key are for those who write the requests. */
export function describeRefusal(error: unknown): string {
  const lacksKey = error instanceof ThetawatchError && error.status === 401;
  return lacksKey ? "The server wants a key that it knows. Set THETAWATCH_API_KEY." : describeError(error);
}
