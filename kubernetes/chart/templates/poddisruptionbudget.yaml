{{- if eq .Values.mode "relay" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "auditship.metadata" (list . dict) | nindent 2 }}
spec:
  maxUnavailable: 1
  {{- /* A relay that a dead sink has paused is not ready, and must not hold up the draining of its node. */}}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "auditship.selector" . | nindent 6 }}
{{- end }}
