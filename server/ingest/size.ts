/** The size of one input after decompression, held to `maxBodyBytes`. */
import type { Problem } from "../errors/problem.ts";
import { refusal } from "./messages.ts";
import type { IngestLimits } from "./options.ts";

export function bodyTooLarge(maxBodyBytes: number, when: string): Problem {
  const message = `The body is larger than maxBodyBytes (${maxBodyBytes}) ${when}. Send it in parts, as \`thetawatch send\` does.`;
  return refusal("body_too_large", "", message, 413);
}

export class InputSize {
  /** The most that any stage of reading has counted. */
  bytes = 0;

  constructor(private readonly limits: Pick<IngestLimits, "maxBodyBytes" | "checkpoint">) {}

  /** Counts one stage: the plain bytes, or the rows that come out of a Parquet file or a workbook. */
  async *counted<Piece extends { readonly length: number }>(pieces: AsyncIterable<Piece>): AsyncGenerator<Piece> {
    const { maxBodyBytes, checkpoint } = this.limits;
    let bytes = 0;
    for await (const piece of pieces) {
      bytes += piece.length;
      if (bytes > maxBodyBytes) throw bodyTooLarge(maxBodyBytes, "after decompression");
      this.bytes = Math.max(this.bytes, bytes);
      checkpoint?.();
      yield piece;
    }
  }
}
