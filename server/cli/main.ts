#!/usr/bin/env node
/** The `thetawatch` command. Exits with 0 on success, 1 on a failure, and 2 on a wrong command line. */
import { Command, CommanderError } from "commander";
import { version } from "../app/version.ts";
import { describeError } from "../errors/describe-error.ts";
import { register as apply } from "./apply.ts";
import { register as backup } from "./backup.ts";
import { register as demo } from "./demo.ts";
import { register as explain } from "./explain.ts";
import { register as run } from "./run.ts";
import { register as send } from "./send.ts";
import { register as serve } from "./serve.ts";
import { register as test } from "./test.ts";
import { register as watch } from "./watch.ts";

const examples = `
Examples:
  thetawatch demo                                 see it work on a simulated feed
  thetawatch run fraud.json payments.csv          try a pattern on a file, with no server
  thetawatch test ./patterns                      check each pattern against its saved matches
  thetawatch explain fraud.json                   see how a pattern will be run
  thetawatch serve --patterns ./patterns          start a server
  thetawatch apply ./patterns                     make its patterns those of a folder
  thetawatch send payments.csv --type payment     send it a file
  thetawatch watch fraud                          print its matches as they come

Run "thetawatch COMMAND --help" for a command's options.`;

const program = new Command("thetawatch")
  .description("Register patterns as JSON, send events, and be pushed each match.")
  .version(version, "-v, --version")
  .showHelpAfterError("Add --help for usage and examples.")
  .addHelpText("after", examples)
  // The console, unlike the stream, does not throw when a reader such as `head` has left.
  .configureOutput({ writeOut: (text) => console.log(text.replace(/\n$/, "")) })
  .exitOverride();

for (const register of [demo, serve, run, test, explain, apply, send, watch, backup]) register(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    console.error(`thetawatch: ${describeError(error)}`);
    process.exitCode = 1;
  }
}
