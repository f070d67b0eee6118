# yaml-language-server: $schema=../auditship.schema.json
# For two or more relays, which need no volume: detects across the fleet and writes to the SIEM. See fleet-edge.yaml.
include: [detections/brute-force.yaml]

sources:
  bus:
    type: kafka
    brokers: &brokers [kafka-1:9093, kafka-2:9093, kafka-3:9093]
    topics: [audit]
    group: auditship-relay
    relay: true
    tls: &tls { ca: ca.pem }
    sasl: &login { mechanism: scram-sha-512, username: relay, password: '${file:kafka-password}' }

# What the SIEM refuses must outlast the relay.
dead_letters: refused

sinks:
  siem:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    schema: ecs
  refused:
    type: kafka
    brokers: *brokers
    topic: audit-dead-letters
    tls: *tls
    sasl: *login

tests:
  - name: an edge's document reaches the SIEM under its own id and host
    sink: siem
    input:
      '@timestamp': '2026-05-20T12:00:00Z'
      action: login
      outcome: failure
      ip: 203.0.113.9
      auditship: { id: edge-1-event-1, source: app, host: web-17, severity: info }
    expect:
      fields: { auditship.id: edge-1-event-1, auditship.host: web-17, source.ip: 203.0.113.9 }
