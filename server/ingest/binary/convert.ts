/** A whole Parquet file or workbook -> lines of JSON. Whatever a library throws becomes a refusal. */
import { messageOf } from "../../errors/describe-error.ts";
import { Problem } from "../../errors/problem.ts";
import { refusal, show } from "../messages.ts";
import { formatNames, type Job, type Line } from "./protocol.ts";

function refusalOf(error: unknown, { format }: Job): Line {
  const damaged = `The ${formatNames[format]} is damaged, cut short or of a kind that cannot be read: ${show(messageOf(error))}.`;
  const { code, errors, status } = error instanceof Problem ? error : refusal("invalid_file", "", damaged);
  return { refusal: [code, errors[0]?.path ?? "", errors[0]?.message ?? "", status] };
}

export async function* convert(file: Buffer, job: Job): AsyncGenerator<string> {
  const read =
    job.format === "parquet"
      ? (await import("./parquet.ts")).readParquet
      : (await import("./workbook.ts")).readWorkbook;
  let rows = 0;
  try {
    for await (const line of read(file, job)) {
      const text = JSON.stringify(line);
      if (Array.isArray(line)) rows++;
      if (text.length > job.maxEventBytes) {
        const place = job.format === "parquet" ? `/${Math.max(rows - 2, 0)}` : `line ${rows}`;
        throw refusal("event_too_large", place, `This row is longer than maxEventBytes (${job.maxEventBytes}).`, 413);
      }
      yield text;
    }
  } catch (error) {
    yield JSON.stringify(refusalOf(error, job));
  }
}
