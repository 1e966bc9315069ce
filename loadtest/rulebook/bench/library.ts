/** `createRulebook` beside the book by hand: in both forms, five times as long, and with a busy key. */
import { amount, figure, type TableRow, whole } from "../../harness/report.ts";
import type { BookRun } from "./job.ts";
import { allMatches, type Job } from "./runs.ts";
import type { Section } from "./section.ts";

export const library: Section = ({ report, options, runs }) => {
  const rows: TableRow[] = [];
  function add(engine: string, run: BookRun): number {
    const counts = run.counts.at(-1) ?? {};
    rows.push({
      "what runs": engine,
      rules: whole(Object.keys(counts).length),
      matches: whole(allMatches(counts)),
      "events/s": amount(runs.rateOf(run)),
      "bytes an event": figure(run.bytes / run.events),
    });
    return runs.rateOf(run);
  }
  const [withHand, withOn, withMany, withBusy] = ["hand", "on", "many", "busy"].map((name) =>
    options.selects(`library ${name}`),
  );
  const jobs: [boolean | undefined, ...Job][] = [
    [withHand, "book", "by hand"],
    [withHand || withOn || withMany, "book", "sequence"],
    [withOn, "book", "on"],
    [withMany, "many", "sequence"],
    [withBusy, "no pairs", "sequence"],
    [withBusy, "busy", "sequence"],
  ];
  runs.runInTurns(
    jobs.flatMap(([isSelected, ...job]) => (isSelected ? [job] : [])),
    options.profile ? 1 : 3,
  );
  const hand = withHand ? add("the code by hand", runs.byHand("book")) : undefined;
  if (withHand || withOn || withMany) {
    const book = runs.library("book");
    const rate = add("thetawatch", book);
    if (hand) report.target("library: share of the speed by hand", rate / hand, { atLeast: 0.5 });
    if (withOn) {
      const on = add("thetawatch, sets written as `on` rules", runs.library("book", "on"));
      report.target("library: speed of `on` rules over sequences", on / rate, { atLeast: 0.95 });
    }
    if (withMany) {
      const many = runs.library("many");
      report.target("library: time of 1,000 rules over 200", rate / add("thetawatch, a longer book", many), {
        atMost: 3,
      });
      report.target("library: memory of 1,000 rules over 200", many.bytes / book.bytes, { atMost: 1.25 });
    }
  }
  if (withBusy) {
    const usual = add("thetawatch, without the rules that list pairs", runs.library("no pairs"));
    const busy = add("the same, a tenth of the events on one card", runs.library("busy"));
    report.target("library: speed with a busy key over without", busy / usual, { atLeast: 0.5 });
  }
  report.table("rule book, library", rows);
};
