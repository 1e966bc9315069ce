/** The one place that knows uPlot. */
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { formatCount, formatShort, formatTime } from "../format.ts";
import { isDark } from "../state/theme.ts";

interface Props {
  /** `spark` is a bare line; `bars` has axes and reads out the bar under the pointer. */
  readonly kind: "spark" | "bars";
  readonly of: "events" | "matches";
  readonly label: string;
  readonly points: readonly (readonly [ts: number, value: number])[];
  readonly from: number;
  readonly to: number;
}

const axisFont = "11px Inter, system-ui, sans-serif";
const day = "{MMM} {D}";
/** For ticks at least this far apart: the label, then a second line for when the year, month or day changes. */
const timeLabels = [
  [365 * 86_400_000, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * 86_400_000, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [86_400_000, day, "\n{YYYY}", null, null, null, null, null, 1],
  [60_000, "{HH}:{mm}", `\n${day}`, null, `\n${day}`, null, null, null, 1],
  [1000, "{HH}:{mm}:{ss}", `\n${day}`, null, `\n${day}`, null, null, null, 1],
  [1, "{ss}.{fff}", "\n{HH}:{mm}", null, null, null, "\n{HH}:{mm}", null, 1],
];
const wholeSteps = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

export function Chart({ kind, of, label, points, from, to }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const dark = isDark.value;

  useLayoutEffect(() => {
    const element = box.current;
    if (element === null) return;
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: kind === "spark" ? element.clientHeight : 170,
    });
    const made = new uPlot({ ...size(), ...optionsOf(kind, of, element) }, [[], []], element);
    const observer = new ResizeObserver(() => made.width !== element.clientWidth && made.setSize(size()));
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [kind, of, dark]);

  useLayoutEffect(() => {
    plot.current?.batch(() => {
      plot.current?.setData([points.map(([ts]) => ts), points.map(([, value]) => value)]);
      plot.current?.setScale("x", { min: from, max: to });
    });
  });

  return <div ref={box} class={`chart ${kind}`} role="img" aria-label={label} />;
}

function optionsOf(
  kind: Props["kind"],
  of: Props["of"],
  element: HTMLElement,
): Omit<uPlot.Options, "width" | "height"> {
  // A canvas knows no CSS variables, so the element resolves them.
  const colour = (name: string): string => {
    element.style.color = `var(--${name})`;
    const resolved = getComputedStyle(element).color;
    element.style.color = "";
    return resolved;
  };
  const scales: uPlot.Scales = { y: { range: (_, __, max) => [0, Math.max(max ?? 0, 1) * 1.1] } };
  const series = { label: of, stroke: colour(of), points: { show: false } };
  if (kind === "spark") {
    return {
      scales,
      ms: 1,
      padding: [2, 0, 1, 0],
      legend: { show: false },
      cursor: { show: false },
      axes: [{ show: false }, { show: false }],
      series: [{}, { ...series, width: 1.5, fill: colour(`${of}-soft`) }],
    };
  }
  const axis = { stroke: colour("muted"), font: axisFont, ticks: { show: false } };
  return {
    scales,
    ms: 1,
    tzDate: (ts) => uPlot.tzDate(new Date(ts), "Etc/UTC"),
    padding: [20, 16, 0, 0],
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    legend: { markers: { show: false } },
    axes: [
      { ...axis, size: 38, space: 70, grid: { show: false }, values: timeLabels },
      {
        ...axis,
        size: 44,
        incrs: wholeSteps,
        grid: { stroke: colour("line"), width: 1 },
        values: (_, ticks) => ticks.map(formatShort),
      },
    ],
    series: [
      { label: "from", value: (_, ts) => (ts === null ? "–" : formatTime(ts)) },
      {
        ...series,
        width: 0,
        fill: colour(of),
        paths: uPlot.paths.bars?.({ size: [0.85, 48], align: 1 }),
        value: (_, count) => (count === null ? "–" : formatCount(count)),
      },
    ],
  };
}
