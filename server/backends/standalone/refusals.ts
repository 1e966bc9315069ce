/** The answers while there is no working state. */
import { Problem } from "../../errors/problem.ts";

export const replaying = new Problem(503, "not_ready", "The server is replaying its log. Try again shortly.");
export const closed = new Problem(503, "shutting_down", "The server is shutting down. Try again shortly.");
