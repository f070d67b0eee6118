# An agent on each control-plane node, for the API server's own audit log.
image: { repository: registry.example.com/auditship }
existingSecret: auditship
priorityClass: { name: system-node-critical }
nodeSelector: { node-role.kubernetes.io/control-plane: '' }

daemonset:
  podLogs: { enabled: false }
  # The folder and not the file, since each rotation makes a new file.
  hostFolders: [/var/log/kubernetes/audit]
  maxUnavailable: 1

resources:
  requests: { cpu: 100m, memory: 192Mi }
  limits: { memory: 512Mi }

config:
  sources:
    apiserver:
      type: file
      # The value of --audit-log-path. The rotated files beside it are found without being named.
      paths: [/var/log/kubernetes/audit/audit.log]
      profile: kubernetes-audit
      # At the level RequestResponse, a record holds a whole list of objects.
      max_line_size: 16MiB
      # Even an idle cluster renews leases all the time. Raise this if your audit policy leaves those out.
      silent_after: 15m

  # A request is logged once for each stage, so each detection names one.
  detect:
    - name: cluster-admin-bound
      when:
        stage: ResponseComplete
        ecs.user.changes.roles: cluster-admin
        ecs.event.outcome: success
      severity: critical
    - name: exec-in-pod
      when:
        stage: ResponseStarted
        objectRef.resource: pods
        objectRef.subresource: [exec, attach]
        responseStatus.code: 101
    - name: anonymous-access
      when:
        stage: ResponseComplete
        user.username: system:anonymous
        objectRef.resource: { exists: true }
        ecs.event.outcome: success
        # A node that joins with kubeadm reads this before it has credentials.
        not: { verb: get, objectRef.namespace: kube-public, objectRef.name: cluster-info }
      by: [ecs.source.ip]
      cooldown: 10m
      severity: critical
    - name: all-secrets-listed
      when:
        stage: ResponseComplete
        verb: list
        objectRef.resource: secrets
        objectRef.namespace: { exists: false }
        ecs.event.outcome: success
        # Controllers do this at each start.
        not: { user.username: { prefix: 'system:' } }
      severity: critical
    - name: forbidden-requests
      when: { stage: ResponseComplete, responseStatus.code: 403 }
      by: [user.username]
      count: { gt: 20 }
      within: 5m

  filter:
    # That of a write stays: if the API server dies before it answers, there is no other trace.
    - name: read-received
      drop: { stage: RequestReceived, verb: [get, list, watch], objectRef.subresource: { exists: false } }
    - name: health-probes
      drop:
        verb: get
        requestURI: { regex: '^/(healthz|livez|readyz)(/[\w/-]*)?(\?|$)' }
        objectRef: { exists: false }
        responseStatus.code: 200
    - name: lease-renewals
      drop:
        verb: [get, update]
        objectRef.resource: leases
        user.username: { regex: '^system:(apiserver|kube-controller-manager|kube-scheduler|node:.+)$' }
        impersonatedUser: { exists: false }
        any: [{ stage: RequestReceived }, { responseStatus.code: 200 }]

  redact:
    # Above the level Metadata, records hold the data of Secrets, tokens, and the variables of pods.
    - builtin: [secrets]

  sinks:
    search:
      type: elasticsearch
      url: https://elasticsearch.example.com:9200
      api_key: ${credential:es-key}
      index: kubernetes-audit-%Y.%m.%d
      # Objects of every kind pass through requestObject, and would swamp the index's mapping.
      schema: ecs
