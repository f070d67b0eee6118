# yaml-language-server: $schema=../auditship.schema.json
# XZepr writes to standard output. This reads it from a file; for a systemd unit, use a journald source.
sources:
  xzepr:
    type: file
    paths: [/var/log/xzepr/audit.log]
    profile: xzepr

enrich:
  - set: { service: xzepr, environment: '${XZEPR_ENVIRONMENT:-production}' }

filter:
  - keep: { ecs.event.outcome: failure }
  - drop: { resource: { prefix: /health } }

sample:
  - when: { action: token_validation }
    keep: 10%
    by: session_id

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: xzepr-audit-%Y.%m.%d

tests:
  - name: tracing's envelope is unwrapped to the documented shape
    input:
      level: WARN
      fields:
        { event_type: audit, action: login, outcome: failure, user_id: 'Some("u-41")', duration_ms: Some(2) }
    expect:
      fields: { user_id: u-41, duration_ms: 2, service: xzepr, auditship.severity: warning }
  - name: a health check that succeeds is dropped
    input: { event_type: audit, action: api_access, resource: /health/live, outcome: success }
    expect: { dropped: true }
  - name: a failed token check is never sampled away
    input: { event_type: audit, action: token_validation, outcome: failure, session_id: s-1 }
    expect: { sinks: [search] }
