/** Loaded into a measured server ahead of its own code. Tells the benchmark what it has used, and ends with it. */
export interface Usage {
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

process.on("message", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage: Usage = { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakBytes: maxRSS * 1024 };
  process.send?.(usage);
});
process.on("disconnect", () => process.exit());
process.channel?.unref();
