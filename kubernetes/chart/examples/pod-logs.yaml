# An agent on every node, for the audit events that the pods of the namespace shop write to standard output.
image: { repository: registry.example.com/auditship }
existingSecret: auditship
priorityClass: { create: true }

daemonset:
  podLogs:
    paths: [/var/log/pods/shop_*/*/*.log]

config:
  sinks:
    search:
      type: elasticsearch
      url: https://elasticsearch.example.com:9200
      api_key: ${credential:es-key}
      index: audit-%Y.%m.%d
