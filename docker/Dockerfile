# From the project's root: docker build -f docker/Dockerfile -t geopresence .
FROM node:22-alpine AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY .tools .tools
COPY src src
RUN npm run build
RUN npm prune --omit=dev --ignore-scripts
RUN mkdir data

FROM node:22-alpine
ENV NODE_ENV=production
WORKDIR /app
COPY package.json LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# Rules go here when there is no Redis.
COPY --from=build --chown=node:node /app/data geopresence-data
USER node
EXPOSE 5080
HEALTHCHECK --interval=10s --timeout=3s CMD ["node", "-e", "fetch('http://127.0.0.1:5080/livez').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "dist/cli/main.js"]
CMD ["serve", "--host", "0.0.0.0", "--config", "/run/secrets/server.json"]
