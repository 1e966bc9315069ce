/** Flags, `THETAWATCH_*` variables and a file -> one checked Config. A flag beats a variable, which beats the file. */
import { dirname, resolve } from "node:path";
import type { z } from "zod";
import { readSettingsFile } from "./file.ts";
import { kinds } from "./kinds.ts";
import { ConfigError, nearest, unknownName } from "./problems.ts";
import { flagOf, type Setting, settings, variableOf } from "./settings.ts";

type Table = typeof settings;
export type SettingName = keyof Table;

/** Sizes are in bytes, durations in milliseconds, and paths absolute. */
export type Config = {
  readonly [Name in SettingName]:
    | z.output<(typeof kinds)[Table[Name]["kind"]]>
    | (Table[Name] extends { default: string } ? never : undefined);
};

export type Given = Readonly<Partial<Record<SettingName, unknown>>>;
type Environment = Readonly<Record<string, string | undefined>>;

interface Source {
  readonly values: ReadonlyMap<string, unknown>;
  /** The setting as the user wrote it there. */
  readonly place: (name: string) => string;
  /** What relative paths start from. */
  readonly folder: string;
}

const table = new Map<string, Setting>(Object.entries(settings));
const names = [...table.keys()];

const fromCode = (given: Given): Source => ({ values: new Map(Object.entries(given)), place: flagOf, folder: "." });

function fromVariables(env: Environment, faults: string[]): Source {
  const known = [...names.map(variableOf), "THETAWATCH_URL"];
  // Kubernetes sets THETAWATCH_PORT=tcp://... and others for a service of our name, so only near misses are faults.
  for (const variable of Object.keys(env)) {
    if (!variable.startsWith("THETAWATCH_") || known.includes(variable)) continue;
    if (nearest(variable, known)) faults.push(`The variable ${unknownName(variable, known)}`);
  }
  const values = new Map(names.map((name) => [name, env[variableOf(name)] || undefined]));
  if (values.get("port")?.startsWith("tcp://")) values.delete("port");
  return { values, place: variableOf, folder: "." };
}

function fromFile(path: string, faults: string[]): Source {
  const values = new Map(readSettingsFile(path));
  for (const name of values.keys()) {
    if (!table.has(name)) faults.push(`${path}: the setting ${unknownName(name, names)}`);
    if (name === "config") faults.push(`${path}: a configuration file cannot name another.`);
  }
  return { values, place: (name) => `${path}: ${name}`, folder: dirname(path) };
}

function readSetting(name: string, setting: Setting, sources: readonly Source[], faults: string[]): unknown {
  const source = sources.find(({ values }) => (values.get(name) ?? undefined) !== undefined);
  const given = source ? source.values.get(name) : setting.default;
  if (given === undefined) return undefined;
  const { data, error } = kinds[setting.kind].safeParse(given);
  for (const { path, message } of error?.issues ?? []) {
    const inner = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part)}`)).join("");
    faults.push(`${source?.place(name) ?? name}${inner} ${message}`);
  }
  return setting.kind === "path" && typeof data === "string" ? resolve(source?.folder ?? ".", data) : data;
}

function conflictsOf(config: Config): string[] {
  const together = (...group: SettingName[]): string | false =>
    new Set(group.map((name) => config[name] === undefined)).size > 1 && `Set all of ${group.join(", ")}, or none.`;
  return [
    config.maxIncomingBytes < Math.max(config.maxBodyBytes, config.maxFrameBytes) &&
      "maxIncomingBytes must be at least maxBodyBytes and maxFrameBytes, or a full body would never fit.",
    config.sources.length > 0 &&
      config.kafka.length === 0 &&
      "sources are Kafka topics, so they need the setting kafka.",
    together("kafkaSasl", "kafkaUsername", "kafkaPassword"),
    together("kafkaCert", "kafkaKey"),
  ].filter((conflict) => conflict !== false);
}

/** Throws a `ConfigError` that lists every fault. `defaults` take the place of the table's own. */
export function loadConfig(flags: Given = {}, env: Environment = process.env, defaults: Given = {}): Config {
  const faults: string[] = [];
  const sources = [fromCode(flags), fromVariables(env, faults)];
  const file = readSetting("config", settings.config, sources, []);
  if (typeof file === "string") sources.push(fromFile(file, faults));
  sources.push(fromCode(defaults));

  const entries = [...table].map(([name, setting]) => [name, readSetting(name, setting, sources, faults)]);
  if (faults.length > 0) throw new ConfigError(faults.join("\n"));
  const config: Config = Object.fromEntries(entries);
  const conflicts = conflictsOf(config);
  if (conflicts.length > 0) throw new ConfigError(conflicts.join("\n"));
  return config;
}
