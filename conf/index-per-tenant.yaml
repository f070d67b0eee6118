# yaml-language-server: $schema=../auditship.schema.json
# An index for each tenant. A tenant's value is lower-cased, stripped of dots and other punctuation, and given a
# hash if that changed it. So it cannot leave audit-tenant., and a role on audit-tenant.acme.* sees acme alone.
sources:
  app:
    type: file
    paths: [/var/log/app/audit.log]

redact:
  - builtin: [secrets]

sinks:
  tenants:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: audit-tenant.{ecs.organization.id}.%Y.%m
    when: { ecs.organization.id: { exists: true } }
  platform:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: audit-platform.%Y.%m
    when: { ecs.organization.id: { exists: false } }

tests:
  - name: a tenant's event goes to the tenants' indices, whatever the tenant is called
    input: { action: login, org_id: '../.security,*' }
    expect: { sinks: [tenants] }
  - name: an event without a tenant goes to the platform's
    input: { action: startup }
    expect: { sinks: [platform] }
