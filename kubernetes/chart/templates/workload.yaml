{{- $kind := include "auditship.kind" . -}}
apiVersion: apps/v1
kind: {{ $kind }}
metadata: {{- include "auditship.metadata" (list . dict) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "auditship.selector" . | nindent 6 }}
  minReadySeconds: 5
  {{- if eq $kind "DaemonSet" }}
  updateStrategy:
    type: RollingUpdate
    {{- /* No surge: a second pod on the node could not lock the state folder. */}}
    rollingUpdate: { maxSurge: 0, maxUnavailable: {{ toJson .Values.daemonset.maxUnavailable }} }
  {{- else if eq $kind "Deployment" }}
  replicas: {{ int .Values.relay.replicas }}
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  {{- else }}
  replicas: {{ int .Values.relay.replicas }}
  serviceName: {{ include "auditship.name" . | quote }}
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: {{ quote .Values.relay.stateSize }} } }
        {{- with .Values.relay.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
  {{- end }}
  template: {{- include "auditship.pod" . | nindent 4 }}
