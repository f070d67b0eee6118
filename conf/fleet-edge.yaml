# yaml-language-server: $schema=../auditship.schema.json
# For every host of a fleet: redacts, spools and writes to Kafka. fleet-relay.yaml is the other half.
sources:
  app:
    type: file
    paths: [/var/log/app/audit.log]

redact:
  - builtin: [secrets]

sinks:
  bus:
    type: kafka
    brokers: [kafka-1:9093, kafka-2:9093, kafka-3:9093]
    topic: audit
    # The `by` field of the relays' detections, so that one relay sees all events of an address.
    key: '{ecs.source.ip}'
    tls: { ca: ca.pem }
    sasl: { mechanism: scram-sha-512, username: edge, password: '${file:kafka-password}' }
    batch: { interval: 1s }

tests:
  - name: the topic gets the address and no secret
    sink: bus
    input: { action: login, outcome: failure, ip: 203.0.113.9, password: hunter2 }
    expect:
      fields: { ip: 203.0.113.9 }
      absent: [hunter2]
