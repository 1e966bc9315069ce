import { busyKeys } from "./busy-key.ts";
import { fraud, fraudWithIds, fraudWithStragglers, manyPatterns } from "./fraud.ts";
import { paper } from "./paper.ts";
import type { Workload } from "./workload.ts";

export const workloads: Workload[] = [fraud, fraudWithStragglers, fraudWithIds, ...busyKeys, ...paper, ...manyPatterns];

export function workloadNamed(name: string): Workload {
  const workload = workloads.find((candidate) => candidate.name === name);
  if (!workload) throw new Error(`No workload is called "${name}".`);
  return workload;
}
