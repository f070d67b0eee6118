# yaml-language-server: $schema=../auditship.schema.json
# The filesystem archiver files each event under its own day, so old files are appended to as well.
sources:
  axess:
    type: file
    paths: [/var/lib/axess/audit/**/audit-*.jsonl]
    profile: axess

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: axess-audit-%Y.%m
    schema: ecs

tests:
  - name: a wrong factor is a failed authentication, at its own microsecond
    sink: search
    input: { event_type: FactorVerified, event_status: Failure, event_time: 1786356000123456, user_id: u-1 }
    expect:
      fields: { '@timestamp': '2026-08-10T10:00:00.123456Z', event.outcome: failure, user.id: u-1 }
