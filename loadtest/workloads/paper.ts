/**
 * Q1 to Q12 of Idris et al., "Conjunctive Queries with Theta Joins Under Updates", on streams of the sizes of its
 * section 7: inserts only, equally many for each relation, `k` uniform in 1 to 200.
 */
import type { Event } from "../../engine/query.ts";
import { q1ByHand, q4ByHand } from "../by-hand/paper.ts";
import { seeded, sortedBy } from "./random.ts";
import { startTime, type Workload } from "./workload.ts";

export type R = Event & { type: "R"; a: number; b: number; c: string; k: number };
export type S = Event & { type: "S"; d: number; e: number; f: number; k: number };
export type T = Event & { type: "T"; g: number; h: number; i: string; k: number };
export type Tuple = R | S | T;

/** Every query has `r.a < s.d`. */
export interface PaperQuery {
  readonly name: string;
  readonly size: number;
  /** The field of S that must be below `t.g`. Without one, T takes no part. */
  readonly belowG?: "d" | "e";
  /** The relation that shares `k` with S. */
  readonly keyed?: "r" | "t";
  readonly columns?: string;
}

const q4 = { size: 2_700, belowG: "d" } as const;
const q5 = { size: 21_000, belowG: "d", keyed: "r" } as const;
const q6 = { size: 21_000, belowG: "d", keyed: "t" } as const;

export const paperQueries: readonly PaperQuery[] = [
  { name: "Q1", size: 12_000 },
  { name: "Q2", size: 12_000, keyed: "r" },
  { name: "Q3", size: 2_700, belowG: "e" },
  { name: "Q4", ...q4 },
  { name: "Q5", ...q5 },
  { name: "Q6", ...q6 },
  { name: "Q7", ...q4, columns: "abdefgh" },
  { name: "Q8", ...q5, columns: "adefghk" },
  { name: "Q9", ...q6, columns: "defghk" },
  { name: "Q10", ...q4, columns: "bcefhi" },
  { name: "Q11", ...q5, columns: "bcefhi" },
  { name: "Q12", ...q6, columns: "bcefhi" },
];

export const stepOf = (column: string): string => ("abc".includes(column) ? "r" : "ghi".includes(column) ? "t" : "s");
export const typesOf = (query: PaperQuery): string[] => (query.belowG ? ["R", "S", "T"] : ["R", "S"]);

export function conditionsOf({ belowG, keyed }: PaperQuery): string[] {
  return ["r.a < s.d", belowG && `s.${belowG} < t.g`, keyed && `${keyed}.k = s.k`].filter((text) => text !== undefined);
}

function patternOf(query: PaperQuery): Record<string, unknown> {
  const { columns } = query;
  return {
    all: typesOf(query).map((type) => ({ as: type.toLowerCase(), type })),
    where: conditionsOf(query),
    ...(columns && { select: Object.fromEntries([...columns].map((name) => [name, `${stepOf(name)}.${name}`])) }),
    maxMatchesPerEvent: null,
  };
}

/** In an ordered stream, each field that an inequality reads is higher than in all earlier tuples. */
function streamOf(query: PaperQuery, ordered: boolean): Tuple[] {
  const draw = seeded(3);
  const any = (): number => 1 + draw(1_000_000);
  const types = typesOf(query).flatMap((type) => Array<string>(query.size / typesOf(query).length).fill(type));
  return sortedBy(types, any).map((type, at): Tuple => {
    const compared = ordered ? (): number => at : any;
    const ts = startTime + at;
    const k = 1 + draw(200);
    if (type === "R") return { type, ts, a: compared(), b: any(), c: `c${any()}`, k };
    if (type === "S") return { type, ts, d: compared(), e: query.belowG === "e" ? compared() : any(), f: any(), k };
    return { type: "T", ts, g: compared(), h: any(), i: `i${any()}`, k };
  });
}

/** Each tuple of S is in as many matches as it has partners in R, times its partners in T. */
function countMatches({ belowG, keyed }: PaperQuery, tuples: readonly Tuple[]): number {
  const rs = tuples.filter((tuple) => tuple.type === "R");
  const ts = tuples.filter((tuple) => tuple.type === "T");
  let matches = 0;
  for (const s of tuples.filter((tuple) => tuple.type === "S")) {
    const bound = belowG && s[belowG];
    let left = 0;
    let right = bound === undefined ? 1 : 0;
    for (const r of rs) left += Number(r.a < s.d && (keyed !== "r" || r.k === s.k));
    for (const t of ts) right += Number(bound !== undefined && bound < t.g && (keyed !== "t" || t.k === s.k));
    matches += left * right;
  }
  return matches;
}

export const insertOrders = ["random", "ordered"] as const;
export type Order = (typeof insertOrders)[number];

export function paperWorkload(query: PaperQuery, order: Order): Workload<Tuple> {
  const byHand = { Q1: q1ByHand, Q4: q4ByHand }[query.name];
  return {
    name: `${query.name} ${order}`,
    family: query.name,
    patterns: [patternOf(query)],
    stream: () => streamOf(query, order === "ordered"),
    expected: (tuples) => countMatches(query, tuples),
    ...(byHand && { byHand }),
  };
}

export const paper = paperQueries.flatMap((query) => insertOrders.map((order) => paperWorkload(query, order)));
