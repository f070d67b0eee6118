# yaml-language-server: $schema=../auditship.schema.json
# A complete, sealed stream for the regulator beside a sampled, pseudonymised one for analytics.
sources:
  app:
    type: file
    paths: [/var/log/app/audit.log]

redact:
  - builtin: [secrets]

sinks:
  regulatory:
    type: archive
    path: /var/lib/auditship/archive
    key: ${ARCHIVE_KEY}
    retention: 7y
  analytics:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: audit-analytics-%Y.%m
    schema: ecs
    sample:
      - keep: 10%
        by: ecs.user.id
    redact:
      - fields: [ecs.user]
        builtin: [emails]
        with: hash
        key: ${PSEUDONYM_KEY}
      - fields: [ecs.source.ip]
        with: truncate_ip

tests:
  - name: the regulator gets the user and the address, and no secret
    sink: regulatory
    input:
      &failed-login {
        action: login,
        outcome: failure,
        user_id: u-41,
        email: dana@example.com,
        ip: 203.0.113.77,
        password: hunter2,
      }
    expect:
      fields: { email: dana@example.com, ip: 203.0.113.77 }
      absent: [hunter2]
  - name: analytics gets neither
    sink: analytics
    input: *failed-login
    expect:
      fields: { user.id: { regex: '^[0-9a-f]{32}$' }, source.ip: 203.0.113.0 }
      absent: [dana, u-41, 203.0.113.77, hunter2]
  - name: most successes reach the regulator alone
    input: { action: login, outcome: success, user_id: u-42 }
    expect: { sinks: [regulatory] }
