# Two nodes, a Redis that forgets locations, and one that keeps rules.
# Copy server.example.json to server.json, fill in the passwords, then: docker compose up --build
name: geopresence

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  restart: unless-stopped

x-node: &node
  <<: *confined
  build: { context: .., dockerfile: docker/Dockerfile }
  environment:
    GEOPRESENCE_REDIS: redis://locations:6379
  secrets: [server.json]
  networks: [default, store]
  depends_on:
    locations: { condition: service_healthy }
    rules: { condition: service_healthy }

x-redis: &redis
  <<: *confined
  image: redis:7-alpine
  user: redis
  networks: [store]
  healthcheck: { test: [CMD, redis-cli, ping], interval: 2s }

services:
  # These ports have no TLS, so they are open to this machine only: put a proxy in front.
  node1:
    <<: *node
    ports: ['127.0.0.1:5080:5080']
  node2:
    <<: *node
    ports: ['127.0.0.1:5081:5080']
  locations:
    <<: *redis
    command: ['redis-server', '--save', '', '--appendonly', 'no']
  rules:
    <<: *redis
    command: ['redis-server', '--save', '', '--appendonly', 'yes', '--appendfsync', 'always']
    volumes: ['rules:/data']

networks:
  store: { internal: true }

volumes:
  rules:

secrets:
  server.json: { file: ./server.json }
