import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { projectRoot } from "./processes.ts";

export interface Cost {
  readonly series: string;
  readonly w: number;
  readonly nanoseconds: number;
}

const ticks: [number, string][] = [
  [1e9, "s"],
  [1e6, "ms"],
  [1e3, "µs"],
  [1, "ns"],
];

function duration(nanoseconds: number): string {
  const [size, unit] = ticks.find(([size]) => nanoseconds >= size) ?? [1, "ns"];
  return `${Number((nanoseconds / size).toPrecision(3))} ${unit}`;
}

/** Writes docs/`file`: the cost of an event against the size of the window, both on logarithmic scales. */
export function writeCostChart(file: string, title: string, costs: readonly Cost[]): void {
  const powers = costs.map(({ nanoseconds }) => Math.log10(nanoseconds));
  const [low, high] = [Math.floor(Math.min(...powers)), Math.ceil(Math.max(...powers))];
  const ticks = Array.from({ length: high - low + 1 }, (_, at) => 10 ** (low + at));
  const series = [...new Set(costs.map((cost) => cost.series))];
  const place = { x: "w", y: "nanoseconds" };
  const chart = Plot.plot({
    document: parseHTML("<html></html>").document,
    width: 760,
    height: 400,
    marginTop: 56,
    marginLeft: 64,
    marginRight: 210,
    marginBottom: 48,
    ariaLabel: title,
    x: {
      type: "log",
      label: "events in the window",
      labelAnchor: "center",
      ticks: [...new Set(costs.map(({ w }) => w))],
      tickFormat: ",",
    },
    y: {
      type: "log",
      label: null,
      domain: [10 ** low, 10 ** high],
      ticks,
      tickFormat: duration,
      grid: true,
    },
    color: { domain: series, scheme: "category10" },
    marks: [
      Plot.text([`${title}: time per event`], {
        frameAnchor: "top-left",
        dx: -54,
        dy: -42,
        fontSize: 15,
        fontWeight: "bold",
      }),
      Plot.line(costs, { ...place, stroke: "series", marker: "circle" }),
      ...series.map((name, at) =>
        Plot.text([name], { frameAnchor: "top-right", textAnchor: "start", dx: 20, dy: 22 * at, fill: () => name }),
      ),
    ],
  });
  chart.setAttribute("style", "background: white; color: #222; font-size: 13px");
  chart.setAttribute("xmlns", "http://www.w3.org/2000/svg");
  writeFileSync(join(projectRoot, "docs", file), `${chart.outerHTML}\n`);
}
