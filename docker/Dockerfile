# From the project's root:  docker build -f docker/Dockerfile -t thetawatch .
ARG BASE_IMAGE=docker.io/library/node:24-slim

FROM ${BASE_IMAGE} AS build
# For a mirror of the npm registry. Like all of this stage, it stays out of the image.
ARG NPM_CONFIG_REGISTRY
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json tsconfig.build.json ./
COPY scripts/build.ts scripts/
COPY engine engine
COPY patterns patterns
COPY runtime runtime
COPY config config
COPY client client
COPY server server
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY package.json LICENSE /app/
RUN ln -s /app/dist/server/cli/main.js /usr/local/bin/thetawatch && mkdir /data && chown 1000:1000 /data

ENV NODE_ENV=production THETAWATCH_HOST=0.0.0.0 THETAWATCH_PORT=8080 THETAWATCH_DATA_DIR=/data
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8080
# The start period leaves time to replay a long window. The first success ends it.
HEALTHCHECK --interval=10s --timeout=5s --start-period=10m \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.THETAWATCH_PORT}/readyz`).then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))"]
# No shell comes between, so SIGTERM reaches the server.
ENTRYPOINT ["thetawatch"]
CMD ["serve"]
