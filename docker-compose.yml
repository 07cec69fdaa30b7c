# Kafka, PostgreSQL, two workers and the dashboard on one machine. See docs/operations.md.
name: tailwatch

x-environment: &environment
  TAILWATCH_BROKER: kafka:19092
  TAILWATCH_DB: postgresql://tailwatch@postgres:5432/tailwatch
  PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}

x-tailwatch: &tailwatch
  build: .
  init: true
  environment: *environment

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NUM_PARTITIONS: "4"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "127.0.0.1:19092"]
      interval: 10s
      timeout: 20s
      start_period: 60s

  postgres:
    image: postgres:15
    restart: unless-stopped
    ports:
      - 127.0.0.1:5432:5432
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./docker/postgres-init.sql:/docker-entrypoint-initdb.d/tailwatch.sql:ro
    healthcheck:
      # Over TCP, because the server that sets up a new database listens only on its socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tailwatch]
      interval: 5s
      start_period: 60s

  migrate:
    <<: *tailwatch
    command: [db, upgrade]
    depends_on:
      postgres: { condition: service_healthy }

  worker:
    <<: *tailwatch
    command: [worker, --metrics-host, 0.0.0.0, --metrics-port, "9464"]
    restart: unless-stopped
    stop_grace_period: 30s
    deploy:
      replicas: 2
    volumes:
      - kernels:/var/cache/tailwatch
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:9464/health')"]
      interval: 15s
      timeout: 10s
      start_period: 120s
    depends_on:
      kafka: { condition: service_healthy }
      migrate: { condition: service_completed_successfully }

  dashboard:
    <<: *tailwatch
    command: [dashboard, --host, 0.0.0.0, --port, "8050"]
    restart: unless-stopped
    ports:
      - 127.0.0.1:8050:8050
    environment:
      <<: *environment
      TAILWATCH_DASHBOARD_TOKEN: ${TAILWATCH_DASHBOARD_TOKEN:?Put TAILWATCH_DASHBOARD_TOKEN in .env}
    depends_on:
      migrate: { condition: service_completed_successfully }

  # In a profile, so that sample data never enters a database in real use by accident.
  demo-feed:
    <<: *tailwatch
    command: [publish, --sample]
    profiles: [demo]
    depends_on:
      kafka: { condition: service_healthy }

volumes:
  kafka:
  postgres:
  kernels:
