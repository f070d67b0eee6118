# yaml-language-server: $schema=../auditship.schema.json
# A starting point for /etc/auditship/auditship.yaml.
monitor: { listen: 127.0.0.1:9464 }

sources:
  app:
    type: file
    paths: [/var/log/app/audit.log]

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: https://elasticsearch.example.com:9200
    api_key: ${credential:auditship_es-key}
    index: audit-%Y.%m.%d

tests:
  - name: passwords never leave
    input: { action: login, details: { password: hunter2 } }
    expect: { absent: [hunter2] }
