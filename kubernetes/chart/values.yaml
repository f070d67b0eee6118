# daemonset: an agent on each node. relay: a group of agents that read from Kafka.
mode: daemonset

image:
  repository: registry.example.com/auditship
  # The chart's appVersion if left empty.
  tag: ''
  # Such as sha256:…; it takes the place of the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The agent's configuration, as in auditship.yaml. It needs at least one sink.
# The chart sets state_dir, monitor and shutdown_timeout. It goes into a ConfigMap, so write no secret here.
config: {}

# Files that lie beside the configuration, by name: included rules, look-up tables, a CA.
files: {}

# A Secret in the release's namespace. Each of its keys is ${credential:KEY} in the configuration,
# and the file /run/secrets/auditship/KEY.
existingSecret: ''

# Adds the rule `builtin: [secrets]`, unless config.redact has one for all events.
redactSecrets: true

daemonset:
  # Adds a source named pods, for the JSON that containers write to standard output.
  podLogs:
    enabled: true
    # Narrow this to the pods that write audit events: /var/log/pods/NAMESPACE_POD_UID/CONTAINER/N.log.
    paths: [/var/log/pods/*/*/*.log]
  # Further folders of the node. Each is mounted read-only at the same path, and must exist.
  hostFolders: []
  # The node's folder for positions and spools: /var/lib/auditship-pods/NAMESPACE/RELEASE if left empty.
  stateFolder: ''
  # Tolerates every taint. Turn it off to use `tolerations` instead.
  tolerateAll: true
  # How many nodes an upgrade takes at a time.
  maxUnavailable: 10%

relay:
  # Relays beyond the number of partitions stand by.
  replicas: 2
  # Keep this above the sum of the sinks' spool.max_size, which is 1GiB each by default.
  stateSize: 4Gi
  # Makes a StatefulSet with a volume for each relay. Relays that read only Kafka need none.
  persistence:
    enabled: false
    # The cluster's default if left empty.
    storageClass: ''

# It exists if the configuration has http sources, and has their ports.
service:
  type: ClusterIP
  annotations: {}

monitor:
  port: 9464

# These two need the Prometheus Operator. Give them the labels by which your Prometheus selects.
podMonitor:
  enabled: false
  labels: {}
  interval: 30s
# The rules cover all agents that Prometheus scrapes, so enable them in one release.
prometheusRule:
  enabled: false
  labels: {}

networkPolicy:
  enabled: false
  # The peers that may reach the metrics and the status page. An empty list admits nobody.
  monitorFrom: []
  # The peers that may reach the http sources. An empty list admits nobody.
  sendersFrom: []
  # Egress rules, to which the chart adds DNS. An empty list leaves egress open.
  egress: []

priorityClass:
  # Creates a class, so that a full node gives up other pods before the agent.
  create: false
  # An existing class, or the name of the new one, which is NAMESPACE-NAME if left empty.
  name: ''
  value: 1000000

serviceAccount:
  create: true
  # An existing account, or the name of the new one.
  name: ''
  # For a cloud's workload identity. The agent itself never calls the Kubernetes API.
  annotations: {}

resources:
  requests: { cpu: 50m, memory: 128Mi }
  limits: { memory: 384Mi }

# The agent's shutdown_timeout is 5 seconds less.
terminationGracePeriodSeconds: 45

# These take the place of single keys of the chart's own settings.
podSecurityContext: {}
securityContext: {}

# These go into the pod as they are.
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
env: []
envFrom: []
extraVolumes: []
extraVolumeMounts: []
