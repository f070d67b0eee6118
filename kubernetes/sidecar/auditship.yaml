state_dir: /var/lib/auditship/state
# Every address: IPv6 and IPv4, or whichever the pod has.
monitor: { listen: '[::]:9464' }
auto_reload: true
shutdown_timeout: 40s

sources:
  app:
    type: file
    paths: [/var/log/app/audit.log]

enrich:
  - kubernetes: true

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: https://elasticsearch.example.com:9200
    api_key: ${credential:es-key}
    index: audit-%Y.%m.%d
    spool: { max_size: 1GiB }
