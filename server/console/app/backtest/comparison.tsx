/** The draft's figures, beside those of the rule that it was compared with. */
import type { VNode } from "preact";
import type { Backtest, Pattern } from "thetawatch/client";
import { counted, formatCount, formatPercent } from "../format.ts";
import { keyFieldsOf } from "../language/pattern.ts";
import { Card } from "../parts/card.tsx";

type Figures = Pick<Backtest, "matches" | "keys" | "label">;

interface Measure {
  readonly title: string;
  readonly of: (figures: Figures) => number | null | undefined;
  readonly isShare?: boolean;
}

export function Comparison({ pattern, result }: { pattern: Pattern; result: Backtest }): VNode {
  const { against, label } = result;
  const measures: Measure[] = [
    { title: "Matches", of: ({ matches }) => matches },
    { title: `Keys touched (${keyFieldsOf(pattern).join(", ") || "none"})`, of: ({ keys }) => keys },
    { title: "Fraud caught", of: (figures) => figures.label?.truePositives },
    { title: "Precision: its matches that are fraud", of: (figures) => figures.label?.precision, isShare: true },
    { title: "Recall: the fraud that it catches", of: (figures) => figures.label?.recall, isShare: true },
  ];
  const about = label && (
    <span class="muted">
      The field {label.field} marks {counted(label.positives, "event")}
    </span>
  );

  return (
    <Card title={against ? "Comparison" : "Result"} aside={about} flush>
      <div class="grid comparison">
        <table>
          <thead>
            <tr>
              <td />
              {against && (
                <th scope="col" class="number">
                  {against.pattern}, version {against.version}
                </th>
              )}
              <th scope="col" class="number">
                The draft
              </th>
              {against && (
                <th scope="col" class="number">
                  Change
                </th>
              )}
            </tr>
          </thead>
          <tbody>
            {measures.slice(0, label ? undefined : 2).map(({ title, of, isShare }) => {
              const [before, after] = [against && of(against), of(result)];
              const show = (value: number | null | undefined): string =>
                isShare ? formatPercent(value) : typeof value === "number" ? formatCount(value) : "–";
              const change = typeof before === "number" && typeof after === "number" ? after - before : undefined;
              return (
                <tr key={title}>
                  <th scope="row">{title}</th>
                  {against && <td class="number">{show(before)}</td>}
                  <td class="number">
                    <strong>{show(after)}</strong>
                  </td>
                  {against && (
                    <td class="number muted">
                      {change ? `${change > 0 ? "+" : "−"}${show(Math.abs(change)).replace("%", " points")}` : "–"}
                    </td>
                  )}
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
    </Card>
  );
}
