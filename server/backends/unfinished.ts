/** The part of the contract that a backend does not keep yet. Delete this file once both keep all of it. */
import { compilePattern } from "../../patterns/compile.ts";
import { Problem } from "../errors/problem.ts";
import type { Backend } from "./backend.ts";

const refuse = (): Promise<never> => Promise.reject(new Problem(501, "not_implemented", "This is not built yet."));

type Missing = Pick<
  Backend,
  | "versions"
  | "currentPatterns"
  | "measurePatterns"
  | "findEvent"
  | "watchPatterns"
  | "tables"
  | "putTable"
  | "changeRow"
  | "deleteTable"
  | "readAlerts"
  | "findAlert"
  | "readEvents"
  | "seenTypes"
  | "keptEvents"
  | "sources"
  | "memory"
  | "noteRefusedWrite"
>;

/** Adds the methods that `backend` lacks. */
export function completed(backend: Omit<Backend, keyof Missing> & Partial<Missing>): Backend {
  const listed: Missing["measurePatterns"] = async () =>
    (await backend.listPatterns()).map((info) => ({ ...info, compiled: compilePattern(info.definition) }));
  const missing: Missing = {
    versions: refuse,
    currentPatterns: listed,
    measurePatterns: listed,
    findEvent: refuse,
    watchPatterns(onChange) {
      const timer = setInterval(onChange, 200);
      return () => clearInterval(timer);
    },
    tables: refuse,
    putTable: refuse,
    changeRow: refuse,
    deleteTable: refuse,
    readAlerts: refuse,
    findAlert: refuse,
    readEvents: refuse,
    seenTypes: refuse,
    keptEvents: refuse,
    sources: () => [],
    memory: () => ({ usedBytes: 0, limitBytes: 0 }),
    noteRefusedWrite: () => {},
  };
  for (const name of Object.keys(missing)) if (name in backend) Reflect.deleteProperty(missing, name);
  return Object.assign(backend, missing);
}
