/** `npm run bench:cluster`: one and two nodes on a real broker, beside one node without it. */
import { readOptions } from "../harness/options.ts";
import { compile } from "../harness/processes.ts";
import { Report } from "../harness/report.ts";
import { backlog } from "./backlog.ts";
import { failover } from "./failover.ts";
import { launchBroker } from "./processes.ts";
import { rulebook } from "./rulebook.ts";
import { throughput } from "./throughput.ts";

const options = readOptions("bench:cluster", "Measures a cluster on loopback, and checks every match of every run.");
const report = new Report("docs/cluster.md");
compile();
const broker = await launchBroker();
try {
  report.table("cluster throughput", await throughput(broker, options));
  report.table("cluster rulebook", await rulebook(broker, options));
  report.table("cluster backlog", await backlog(broker, options));
  report.table("cluster failover", await failover(broker, options));
} finally {
  await broker.stop("SIGKILL");
}
report.finish("cluster targets", options.docs);
