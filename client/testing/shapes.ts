/** The client restates the server's types. `npm run typecheck` fails here when the two drift apart. */
import type { Pattern as ServerPattern } from "../../patterns/schema.ts";
import type { Alert as ServerAlert } from "../../server/api/http/alerts.ts";
import type { PatternSummary as ServerSummary } from "../../server/api/http/summary.ts";
import type {
  PatternInfo as ServerPatternInfo,
  SeenType as ServerSeenType,
  PatternVersion as ServerVersion,
  SourceState,
} from "../../server/backends/backend.ts";
import type { BacktestResult } from "../../server/backtest/schemas.ts";
import type { EventOptions } from "../../server/ingest/index.ts";
import type {
  Alert,
  Backtest,
  FileOptions,
  Pattern,
  PatternInfo,
  PatternSummary,
  PatternVersion,
  SeenType,
  Source,
} from "../index.ts";

type Fits<Server extends Client, Client> = Server;

export type Checked = [
  Fits<ServerPatternInfo, PatternInfo>,
  Fits<BacktestResult, Backtest>,
  Fits<ServerSummary, PatternSummary>,
  Fits<ServerVersion, PatternVersion>,
  Fits<keyof ServerAlert, keyof Alert>,
  Fits<ServerSeenType, SeenType>,
  Fits<SourceState, Source>,
  Fits<keyof ServerPattern, keyof Pattern>,
  Fits<keyof EventOptions, keyof FileOptions>,
];
