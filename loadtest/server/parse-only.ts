/** The baseline for the server: a Fastify route that parses the same bodies, and does nothing with them. */
import fastify from "fastify";

const app = fastify({ bodyLimit: 32 << 20 });
// Fastify's own parser also searches the text for `__proto__`, which would lower the baseline.
app.addContentTypeParser("application/json", { parseAs: "buffer" }, (_request, body, done) => {
  done(null, JSON.parse(body.toString()));
});
app.post("/v1/events", ({ body }, reply) => {
  reply.send({ accepted: Array.isArray(body) ? body.length : 1, duplicates: 0, late: 0, warnings: [] });
});
console.log(`listening on ${await app.listen({ host: "127.0.0.1", port: 0 })} and is ready`);
