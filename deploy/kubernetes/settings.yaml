# Secrets go in a Secret named `citygate`: CITYGATE_SECRET, CITYGATE_DATABASE_URL, CITYGATE_REDIS_URL,
# CITYGATE_KAFKA_USERNAME and CITYGATE_KAFKA_PASSWORD.
apiVersion: v1
kind: ConfigMap
metadata: {name: citygate}
data:
  CITYGATE_KAFKA_SERVERS: kafka:9093
  CITYGATE_KAFKA_TLS: "true"
  CITYGATE_KAFKA_SASL: SCRAM-SHA-512
  CITYGATE_KAFKA_PARTITIONS: "12"
  CITYGATE_KAFKA_REPLICAS: "3"
  CITYGATE_METRICS_PORT: "9100"
  CITYGATE_DATA_DIR: /tmp/citygate
  CITYGATE_UTILITY_DATABASES: /etc/citygate/databases
  CITYGATE_SERVICE_URLS: >-
    {"accounts": "http://accounts:8000",
    "metering": "http://metering:8000",
    "rating": "http://rating:8000",
    "budget": "http://budget:8000",
    "payments": "http://payments:8000",
    "gas_cost": "http://gas-cost:8000"}
