/** The client restates the server's types. `npm run typecheck` fails here when the two drift apart. */
import type { Pattern as ServerPattern } from "../../patterns/schema.ts";
import type { PatternInfo as ServerPatternInfo } from "../../server/backends/backend.ts";
import type { BacktestResult } from "../../server/backtest/schemas.ts";
import type { EventOptions } from "../../server/ingest/index.ts";
import type { Backtest, FileOptions, Pattern, PatternInfo } from "../index.ts";

type Fits<Server extends Client, Client> = Server;

export type Checked = [
  Fits<ServerPatternInfo, Omit<PatternInfo, "stats">>,
  Fits<BacktestResult, Omit<Backtest, "keys">>,
  Fits<keyof ServerPattern, keyof Pattern>,
  Fits<keyof EventOptions, keyof FileOptions>,
];
