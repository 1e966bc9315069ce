import type { Row } from "../../engine/query.ts";

/** A delta as it is stored and sent. It is written once, however many read it. */
export const deltaText = (match: Row, diff: number): string => `{"diff":${diff},"match":${JSON.stringify(match)}}`;
