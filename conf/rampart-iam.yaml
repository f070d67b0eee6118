# yaml-language-server: $schema=../auditship.schema.json
# Rampart IAM writes no file. Point one of its webhooks at this listener, with the same secret.
sources:
  rampart:
    type: http
    listen: 127.0.0.1:8686
    hmac:
      secret: ${RAMPART_WEBHOOK_SECRET}
    profile: rampart-iam

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: rampart-iam-%Y.%m.%d
    schema: ecs

tests:
  - name: a failed login from the webhook is a failed authentication
    sink: search
    input: { type: user.login_failed, timestamp: '2026-04-02T10:17:00Z', org_id: o-1, actor: { name: dana } }
    expect:
      fields:
        { event.category: authentication, event.outcome: failure, user.name: dana, organization.id: o-1 }
