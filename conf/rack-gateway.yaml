# yaml-language-server: $schema=../auditship.schema.json
# Rack Gateway writes to standard output, with its diagnostics beside the audit records.
sources:
  gateway:
    type: journald
    units: [rack-gateway.service]

filter:
  - name: diagnostics
    drop: { ts: { exists: false }, auditship.error: { exists: false } }

redact:
  # The gateway leaves query_params unredacted.
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: rack-gateway-%Y.%m.%d
    schema: ecs

tests:
  - name: an RBAC refusal is a denial, and its query keeps no token
    input:
      ts: '2026-04-20T08:04:00Z'
      method: DELETE
      path: /api/v1/apps/shop
      query_params: force=1&access_token=s3cr3t-value&page=2
      status: 403
      rbac_decision: deny
    expect:
      fields: { ecs.event.type: denied, query_params: 'force=1&access_token=[REDACTED]&page=2' }
  - name: a diagnostic line is dropped
    input: '2026/04/20 08:00:00 {"level":"error","event":"cache_miss"}'
    expect: { dropped: true }
