# One exchange on one machine. See docs/deployment.md.

x-service: &service
  build:
    context: .
    args:
      BUILD_IMAGE: ${LASALLE_BUILD_IMAGE:-python:3.11-bookworm}
      PYTHON_IMAGE: ${LASALLE_PYTHON_IMAGE:-python:3.11-slim-bookworm}
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  LASALLE_DESK_TOKEN: ${LASALLE_DESK_TOKEN:?set LASALLE_DESK_TOKEN to a secret of at least 16 characters}
  LASALLE_KAFKA: kafka:9092
  LASALLE_REDIS: redis://redis:6379/0
  LASALLE_METRICS_PORT: "9400"

x-health: &health
  interval: 5s
  timeout: 10s
  # A service is ready only once it has recovered.
  start_period: 5m

services:
  # The one address. It has matching's port too, since either matcher may be a shard's writer.
  front:
    <<: *service
    command: [serve, front]
    environment:
      <<: *settings
      LASALLE_ADVERTISE: ":${LASALLE_SESSION_PORT:-7400}"
      LASALLE_SESSION: session:7400
      LASALLE_CONSOLE_PORT: "7404"
    ports:
      - 127.0.0.1:${LASALLE_SESSION_PORT:-7400}:7400
      - 127.0.0.1:${LASALLE_MATCHING_PORT:-7401}:7400
      - 127.0.0.1:${LASALLE_CONSOLE_PORT:-7404}:7404
    healthcheck:
      <<: *health
      test: [CMD, python, -m, lasalle.health, front]

  session:
    <<: *service
    command: [serve, session]
    environment:
      <<: *settings
      LASALLE_ADVERTISE: session:7400
      LASALLE_AT: ${LASALLE_AT:-}
      LASALLE_SPEED: ${LASALLE_SPEED:-}
    healthcheck:
      <<: *health
      test: [CMD, python, -m, lasalle.health, session]

  matching: &matching
    <<: *service
    command: [serve, matching]
    environment:
      <<: *settings
      LASALLE_ADVERTISE: matching:7401
      LASALLE_ELECTION: "true"
    healthcheck:
      <<: *health
      test: [CMD, python, -m, lasalle.health, matching]

  # Each shard elects one of the two as its writer, and the other stands by.
  matching-2:
    <<: *matching
    environment:
      <<: *settings
      LASALLE_ADVERTISE: matching-2:7401
      LASALLE_ELECTION: "true"

  risk:
    <<: *service
    command: [serve, risk]
    environment:
      <<: *settings
      LASALLE_ADVERTISE: risk:7402
    ports: ["127.0.0.1:${LASALLE_RISK_PORT:-7402}:7402"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, lasalle.health, risk]

  settlement:
    <<: *service
    command: [serve, settlement]
    environment:
      <<: *settings
      LASALLE_ADVERTISE: settlement:7403
    ports: ["127.0.0.1:${LASALLE_SETTLEMENT_PORT:-7403}:7403"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, lasalle.health, settlement]

  kafka:
    image: ${LASALLE_KAFKA_IMAGE:-apache/kafka:4.1.1}
    restart: unless-stopped
    stop_grace_period: 30s
    environment:
      CLUSTER_ID: bGFzYWxsZS1vbmUtbm9kZQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data/journals
      # With no second replica, only the disk keeps a confirmed order through a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *health
      interval: 2s
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/9092"]

  redis:
    image: ${LASALLE_REDIS_IMAGE:-redis:7.4.2-alpine}
    restart: unless-stopped
    command: [redis-server, --dir, /data, --appendonly, "yes", --protected-mode, "no"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *health
      interval: 2s
      test: [CMD, redis-cli, ping]

volumes:
  kafka:
  redis:
