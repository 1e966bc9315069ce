/** `npm run bench:server`: the server, with ids, matching and the synced commit on, beside a route that only parses. */
import { readOptions } from "./harness/options.ts";
import { compile } from "./harness/processes.ts";
import { Report } from "./harness/report.ts";
import { sections } from "./server/sections.ts";

const options = readOptions("bench:server", "Measures the server on loopback, and checks every match that it pushes.");
const report = new Report();
compile();
for (const section of sections) await section(report, options);
report.finish("server targets", options.docs);
