# Adds the gateway, which speaks BOE, PITCH and TOP. See docs/deployment.md.
#   docker compose -f docker-compose.yml -f deploy/compose/gateway.yml up --build --wait

services:
  front:
    environment:
      LASALLE_GATEWAY_ADDRESS: gateway:${LASALLE_GATEWAY_PORT:-7405}

  gateway:
    command: [serve, gateway]
    environment:
      LASALLE_DESK_TOKEN: ${LASALLE_DESK_TOKEN:?set LASALLE_DESK_TOKEN to a secret of at least 16 characters}
      LASALLE_KAFKA: kafka:9092
      LASALLE_REDIS: redis://redis:6379/0
      LASALLE_METRICS_PORT: "9400"
      LASALLE_PORT: ${LASALLE_GATEWAY_PORT:-7405}
      LASALLE_ADVERTISE: gateway:${LASALLE_GATEWAY_PORT:-7405}
      LASALLE_GATEWAY_HOST: ${LASALLE_GATEWAY_HOST:-}
      # Multicast does not leave a container.
      LASALLE_FEED_TO: ${LASALLE_FEED_TO:-host.docker.internal}
    extra_hosts: ["host.docker.internal:host-gateway"]
    # The nine that follow its own. Clients are told these numbers, so both sides have the same.
    ports: ["127.0.0.1:${LASALLE_WIRE_PORTS:-7406-7414}:${LASALLE_WIRE_PORTS:-7406-7414}"]
    healthcheck:
      test: [CMD, python, -m, lasalle.health, gateway]
      interval: 5s
      timeout: 10s
      start_period: 5m

    # The rest is x-service of docker-compose.yml, whose anchors do not reach this file.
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
