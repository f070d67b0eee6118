{{- define "auditship.podSecurity" -}}
seccompProfile: { type: RuntimeDefault }
{{- if eq .Values.mode "daemonset" }}
{{- /* The node's logs and the state folder belong to root. As their owner it needs no capability. */}}
runAsUser: 0
runAsGroup: 0
{{- else }}
runAsNonRoot: true
runAsUser: 65532
runAsGroup: 65532
fsGroup: 65532
fsGroupChangePolicy: OnRootMismatch
{{- end }}
{{- end }}

{{- define "auditship.containerSecurity" -}}
readOnlyRootFilesystem: true
allowPrivilegeEscalation: false
capabilities: { drop: [ALL] }
{{- end }}

{{/* Takes a list of the chart's settings as YAML, and the user's. A null removes a key. */}}
{{- define "auditship.overridden" -}}
{{- $settings := first . | fromYaml -}}
{{- range $key, $value := last . -}}
  {{- if kindIs "invalid" $value }}{{ $_ := unset $settings $key }}{{ else }}{{ $_ := set $settings $key $value }}{{ end -}}
{{- end -}}
{{- toYaml $settings -}}
{{- end }}

{{- define "auditship.pod" -}}
{{- $isDaemonSet := eq .Values.mode "daemonset" -}}
{{- $hostFolders := include "auditship.hostFolders" . | fromJsonArray -}}
metadata:
  labels: {{- merge (include "auditship.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 4 }}
  {{- /* A new configuration replaces the pods in turn, so that a wrong one stops the rollout. */}}
  annotations: {{- merge (dict "checksum/config" (include "auditship.files" . | sha256sum)) (.Values.podAnnotations | default dict) | toYaml | nindent 4 }}
spec:
  serviceAccountName: {{ include "auditship.serviceAccount" . | quote }}
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
  securityContext: {{- include "auditship.overridden" (list (include "auditship.podSecurity" .) .Values.podSecurityContext) | nindent 4 }}
  nodeSelector: {{- merge (dict "kubernetes.io/os" "linux") (.Values.nodeSelector | default dict) | toYaml | nindent 4 }}
  {{- with include "auditship.priorityClass" . }}
  priorityClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.imagePullSecrets }}
  imagePullSecrets: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with .Values.affinity }}
  affinity: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- if and $isDaemonSet .Values.daemonset.tolerateAll }}
  tolerations: [{ operator: Exists }]
  {{- else if .Values.tolerations }}
  tolerations: {{- toYaml .Values.tolerations | nindent 4 }}
  {{- end }}
  {{- if not $isDaemonSet }}
  topologySpreadConstraints:
    - maxSkew: 1
      topologyKey: kubernetes.io/hostname
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels: {{- include "auditship.selector" . | nindent 10 }}
  {{- end }}
  containers:
    {{- /* The pods source knows the agents' own logs by this name. */}}
    - name: auditship
      {{- with .Values.image }}
      image: {{ ternary (printf "%s@%s" .repository .digest) (printf "%s:%s" .repository (.tag | default $.Chart.AppVersion)) (not (empty .digest)) | quote }}
      imagePullPolicy: {{ .pullPolicy }}
      {{- end }}
      env:
        - { name: CREDENTIALS_DIRECTORY, value: /run/secrets/auditship }
        - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
        - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
        - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
        {{- with .Values.env }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with .Values.envFrom }}
      envFrom: {{- toYaml . | nindent 8 }}
      {{- end }}
      ports:
        - { name: monitor, containerPort: {{ int .Values.monitor.port }} }
        {{- range include "auditship.httpPorts" . | fromJsonArray }}
        - { name: source-{{ . }}, containerPort: {{ . }} }
        {{- end }}
      startupProbe:
        httpGet: { path: /healthz, port: monitor }
        periodSeconds: 1
        failureThreshold: 60
      livenessProbe:
        httpGet: { path: /healthz, port: monitor }
        periodSeconds: 20
        timeoutSeconds: 5
      readinessProbe:
        httpGet: { path: /readyz, port: monitor }
        timeoutSeconds: 5
      terminationMessagePolicy: FallbackToLogsOnError
      resources: {{- toYaml .Values.resources | nindent 8 }}
      securityContext: {{- include "auditship.overridden" (list (include "auditship.containerSecurity" .) .Values.securityContext) | nindent 8 }}
      volumeMounts:
        - { name: config, mountPath: /etc/auditship, readOnly: true }
        - { name: state, mountPath: /var/lib/auditship }
        {{- if .Values.existingSecret }}
        - { name: secrets, mountPath: /run/secrets/auditship, readOnly: true }
        {{- end }}
        {{- range $at, $folder := $hostFolders }}
        - { name: logs-{{ $at }}, mountPath: {{ quote $folder }}, readOnly: true }
        {{- end }}
        {{- with .Values.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumes:
    - { name: config, configMap: { name: {{ include "auditship.name" . | quote }} } }
    {{- if $isDaemonSet }}
    - { name: state, hostPath: { path: {{ include "auditship.stateFolder" . | quote }}, type: DirectoryOrCreate } }
    {{- else if not .Values.relay.persistence.enabled }}
    - { name: state, emptyDir: { sizeLimit: {{ quote .Values.relay.stateSize }} } }
    {{- end }}
    {{- with .Values.existingSecret }}
    {{- /* 288 is the mode 0440. */}}
    - { name: secrets, secret: { secretName: {{ quote . }}, defaultMode: 288 } }
    {{- end }}
    {{- range $at, $folder := $hostFolders }}
    - { name: logs-{{ $at }}, hostPath: { path: {{ quote $folder }}, type: Directory } }
    {{- end }}
    {{- with .Values.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
