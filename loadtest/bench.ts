/** `npm run bench`: the library, through `createMatcher`, beside code written by hand. */
import { readOptions } from "./harness/options.ts";
import { compile } from "./harness/processes.ts";
import { Report } from "./harness/report.ts";
import { sections } from "./library/sections.ts";

const options = readOptions("bench", "Measures the library, and checks the match count of every run.");
const report = new Report();
compile();
for (const section of sections) section(report, options);
report.finish("library targets", options.docs);
