# yaml-language-server: $schema=../auditship.schema.json
# `npm start` runs this on a copy of sample-audit.jsonl.
state_dir: ${AUDITSHIP_DEMO:-.auditship}/state
log_level: warn

sources:
  demo:
    type: file
    paths: ['${AUDITSHIP_DEMO:-.}/sample-audit.jsonl']

# An alert on more than 5 failed logins from one address in 5 minutes.
include: [detections/brute-force.yaml]

filter:
  - name: health-checks
    drop: { resource: { prefix: /health } }

redact:
  - builtin: [secrets]

sinks:
  # `npm start` sums up what arrives here.
  console: { type: stdout }
  copy: { type: file, path: '${AUDITSHIP_DEMO:-.auditship}/sent.jsonl' }

tests:
  - name: health checks are dropped
    input: { action: api_access, resource: /healthz, outcome: success }
    expect: { dropped: true }
  - name: a failed login arrives without its password
    input: { action: login, outcome: failure, password: hunter2 }
    expect:
      sinks: [console, copy]
      fields: { password: '[REDACTED]' }
      absent: [hunter2]
