# Prometheus alert rules. docs/runbook.md has a section for each.
groups:
  - name: citygate
    rules:
      - alert: ServiceCutOff
        expr: min by (service) (citygate_up) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} cannot reach its store or Kafka"}
      - alert: OutboxStalled
        expr: max by (service) (citygate_outbox_age_seconds) > 300
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} has messages that it cannot send"}
      - alert: ConsumerStalled
        expr: >-
          max by (service) (min_over_time(citygate_consumer_lag[10m])) > 0
          unless sum by (service) (rate(citygate_messages_handled_total[10m])) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} has a backlog and is handling nothing"}
      - alert: ConsumerBehind
        expr: max by (service) (citygate_consumer_lag) > 100000
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.service }} has been far behind for half an hour"}
      - alert: MessagesParked
        expr: max by (service, utility, state) (citygate_parked_messages{state=~"parked|waiting"}) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.utility }} has parked messages in {{ $labels.service }}"}
      - alert: DayNotClosed
        expr: max by (utility) (citygate_business_days_behind) > 1
        for: 1h
        labels: {severity: page}
        annotations: {summary: "{{ $labels.utility }} is not billing: its business day has not closed"}
      - alert: PaymentsFailing
        expr: >-
          sum by (utility) (increase(citygate_cash_dollars_total{outcome=~"failed|returned"}[1d]))
          > 0.1 * sum by (utility) (increase(citygate_cash_dollars_total{outcome="paid"}[1d]))
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "Over a tenth of {{ $labels.utility }}'s payments failed in a day"}
