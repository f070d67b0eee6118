state_dir: /var/lib/auditship/state
# Every address: IPv6 and IPv4, or whichever the pod has.
monitor: { listen: '[::]:9464' }
auto_reload: true
shutdown_timeout: 40s

sources:
  pods:
    type: file
    # Narrow this to the pods that write audit events: /var/log/pods/NAMESPACE_POD_UID/CONTAINER/N.log.
    paths: [/var/log/pods/*/*/*.log]
    # Never its own log, nor a sidecar's.
    exclude: [/var/log/pods/*/auditship/*]
    invalid: skip

enrich:
  - set: { node: '${NODE_NAME}' }

redact:
  - builtin: [secrets]

sinks:
  search:
    type: elasticsearch
    url: https://elasticsearch.example.com:9200
    api_key: ${credential:es-key}
    index: audit-%Y.%m.%d
    spool: { max_size: 1GiB }
