# Three relays that take what the agents wrote to Kafka, run the detections, and deliver. They need no volume.
mode: relay
image: { repository: registry.example.com/auditship }
existingSecret: auditship-relay
relay: { replicas: 3 }

resources:
  requests: { cpu: 500m, memory: 256Mi }
  limits: { memory: 512Mi }

config:
  sources:
    bus:
      type: kafka
      brokers: &brokers [kafka-1.example.com:9093, kafka-2.example.com:9093]
      topics: [audit]
      group: auditship-relay
      relay: true
      tls: true
      sasl: &login
        mechanism: scram-sha-512
        username: relay
        password: ${credential:kafka-password}

  detect:
    - name: brute-force
      when: { ecs.event.category: authentication, ecs.event.type: start, ecs.event.outcome: failure }
      by: [ecs.source.ip]
      count: { gt: 5 }
      within: 5m
      severity: critical

  # A relay's disk goes with its pod, so what a sink rejects must be kept elsewhere.
  dead_letters: rejected

  sinks:
    search:
      type: elasticsearch
      url: https://elasticsearch.example.com:9200
      api_key: ${credential:es-key}
      index: audit-%Y.%m.%d
    rejected:
      type: kafka
      brokers: *brokers
      topic: audit-rejected
      tls: true
      sasl: *login
