# KEDA scales each service on its group's lag. More replicas than partitions would sit idle.
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata: {name: kafka}
spec:
  secretTargetRef:
    - {parameter: username, name: citygate, key: CITYGATE_KAFKA_USERNAME}
    - {parameter: password, name: citygate, key: CITYGATE_KAFKA_PASSWORD}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: metering}
spec:
  scaleTargetRef: {name: metering}
  minReplicaCount: 2
  maxReplicaCount: 12
  triggers:
    - type: kafka
      authenticationRef: {name: kafka}
      metadata:
        bootstrapServersFromEnv: CITYGATE_KAFKA_SERVERS
        consumerGroup: citygate.metering
        topic: citygate.reads
        lagThreshold: "10000"
        offsetResetPolicy: earliest
        sasl: scram_sha512
        tls: enable
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: rating}
spec:
  scaleTargetRef: {name: rating}
  minReplicaCount: 2
  maxReplicaCount: 12
  triggers:
    - type: kafka
      authenticationRef: {name: kafka}
      metadata:
        bootstrapServersFromEnv: CITYGATE_KAFKA_SERVERS
        consumerGroup: citygate.rating
        topic: citygate.usage
        lagThreshold: "10000"
        offsetResetPolicy: earliest
        sasl: scram_sha512
        tls: enable
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: budget}
spec:
  scaleTargetRef: {name: budget}
  minReplicaCount: 2
  maxReplicaCount: 12
  triggers:
    - type: kafka
      authenticationRef: {name: kafka}
      metadata:
        bootstrapServersFromEnv: CITYGATE_KAFKA_SERVERS
        consumerGroup: citygate.budget
        topic: citygate.charges
        lagThreshold: "10000"
        offsetResetPolicy: earliest
        sasl: scram_sha512
        tls: enable
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: payments}
spec:
  scaleTargetRef: {name: payments}
  minReplicaCount: 2
  maxReplicaCount: 12
  triggers:
    - type: kafka
      authenticationRef: {name: kafka}
      metadata:
        bootstrapServersFromEnv: CITYGATE_KAFKA_SERVERS
        consumerGroup: citygate.payments
        topic: citygate.bills
        lagThreshold: "10000"
        offsetResetPolicy: earliest
        sasl: scram_sha512
        tls: enable
