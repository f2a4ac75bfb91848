# `make up` runs this, and makes up the two secrets. Only the console's port is published, on loopback.
name: citygate

x-service: &service
  image: citygate:local
  build: {context: ., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  stop_grace_period: 45s
  environment:
    CITYGATE_SECRET: ${CITYGATE_SECRET:?set it to 32 random characters or more}
    CITYGATE_PREVIOUS_SECRET: ${CITYGATE_PREVIOUS_SECRET:-}
    CITYGATE_DATABASE_URL: postgresql://citygate:${POSTGRES_PASSWORD:?set a password}@postgres/citygate_{service}
    CITYGATE_KAFKA_SERVERS: kafka:9092
    CITYGATE_REDIS_URL: redis://redis
    CITYGATE_METRICS_PORT: "9100"
    CITYGATE_SERVICE_URLS: >-
      {"accounts": "http://accounts:8000",
      "metering": "http://metering:8000",
      "rating": "http://rating:8000",
      "budget": "http://budget:8000",
      "payments": "http://payments:8000",
      "gas_cost": "http://gas-cost:8000"}
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}
  healthcheck: &often
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=3)"]
    interval: 5s
    timeout: 10s
    retries: 30

services:
  accounts: {<<: *service, command: [run, accounts, --host, 0.0.0.0]}
  metering: {<<: *service, command: [run, metering, --host, 0.0.0.0]}
  rating: {<<: *service, command: [run, rating, --host, 0.0.0.0]}
  budget: {<<: *service, command: [run, budget, --host, 0.0.0.0]}
  payments: {<<: *service, command: [run, payments, --host, 0.0.0.0]}
  gas-cost: {<<: *service, command: [run, gas_cost, --host, 0.0.0.0]}
  console: {<<: *service, command: [run, console, --host, 0.0.0.0], ports: ["127.0.0.1:8000:8000"]}

  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      <<: *often
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:9092"]

  postgres:
    image: postgres:17
    command: [-c, max_connections=400]
    environment:
      POSTGRES_USER: citygate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck: {<<: *often, test: [CMD, pg_isready, --host, 127.0.0.1, --username, citygate]}

  redis:
    image: redis:7
    command: [--save, ""]
    healthcheck: {<<: *often, test: [CMD, redis-cli, ping]}

volumes:
  kafka:
  postgres:
