# yaml-language-server: $schema=../auditship.schema.json
# `npm start` runs this on a copy of sample-audit.jsonl.
state_dir: ${AUDITSHIP_DEMO:-.auditship}/state

sources:
  demo:
    type: file
    paths: ['${AUDITSHIP_DEMO:-.}/sample-audit.jsonl']

filter:
  - name: health-checks
    drop: { resource: { prefix: /health } }

sample:
  - name: token-checks
    when: { action: token_validation }
    keep: 25%
    by: session_id

redact:
  - builtin: [secrets]
  - fields: [ecs.source.ip]
    with: truncate_ip

sinks:
  console: { type: stdout }
  copy: { type: file, path: '${AUDITSHIP_DEMO:-.auditship}/out/audit.jsonl' }

tests:
  - name: health checks are dropped
    input: { action: api_access, resource: /healthz, outcome: success }
    expect: { dropped: true }
  - name: a failed login arrives without its password or its full address
    input: { action: login, outcome: failure, ip_address: 203.0.113.77, password: hunter2 }
    expect:
      sinks: [console, copy]
      fields: { password: '[REDACTED]', ip_address: 203.0.113.0 }
      absent: [hunter2]
