/** The route that tries a pattern without registering it. */
import { z } from "zod";
import { compilePattern } from "../../../patterns/compile.ts";
import type { Services } from "../../app/services.ts";
import {
  backtest,
  backtestPreviewSchema,
  backtestQuerySchema,
  backtestResultSchema,
  preview,
} from "../../backtest/index.ts";
import { MemoryGauge } from "../../capacity/memory.ts";
import { beginPull } from "./pull.ts";
import { json, nothing, route } from "./route.ts";
import { eventsContent } from "./schemas.ts";

/** A backtest gives up at this share of the memory past which the server would refuse events. */
const memoryShare = 0.9;

function memoryCheck({ config }: Services): () => void {
  const maxMemory = memoryShare * new MemoryGauge(config).use.limitBytes;
  const gauge = new MemoryGauge({ maxHeapPercent: Math.floor(memoryShare * config.maxHeapPercent), maxMemory });
  return () => {
    if (gauge.isFull) throw gauge.refusal("The backtest was stopped to leave room for events. Shorten its window");
  };
}

export const backtestRoutes = [
  route({
    id: "backtest",
    method: "POST",
    path: "/v1/backtest",
    summary: "Run a pattern over a file or the kept events, and store nothing",
    // A pattern can select any field of the kept events and of the tables, so no lesser scope will do.
    scope: "admin",
    params: nothing,
    query: z.strictObject(backtestQuerySchema.shape),
    body: {
      content: {
        "multipart/form-data": z.object({ pattern: z.string().describe("As JSON text."), events: z.file() }),
        ...eventsContent,
      },
      limit: "maxBodyBytes",
    },
    replies: {
      200: {
        description: "What the pattern would have found. With `preview`, the start of the file.",
        content: json(z.union([backtestResultSchema, backtestPreviewSchema])),
      },
    },
    handle(call, services) {
      const { config, ingestLimits, backtests, backend, decoding } = services;
      const { "content-type": contentType, "content-encoding": contentEncoding } = call.request.headers;
      const request = { body: call.body, contentType, contentEncoding, query: call.query };
      const signal = beginPull(call, services);
      return backtests.run(1, async () => {
        signal.throwIfAborted();
        decoding.admit(call.body.length);
        try {
          if (call.query.preview) return await preview(request, ingestLimits);
          return await backtest(request, {
            limits: { ...ingestLimits, maxHeldEvents: config.maxEventsHeld ?? Number.POSITIVE_INFINITY },
            backend,
            compile: (definition) => compilePattern(definition, config),
            checkMemory: memoryCheck(services),
            signal,
          });
        } finally {
          decoding.ended(config.maxBodyBytes);
        }
      });
    },
  }),
];
