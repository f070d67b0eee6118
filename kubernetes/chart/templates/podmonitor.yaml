{{- if .Values.podMonitor.enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "auditship.metadata" (list . .Values.podMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "auditship.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: monitor
      path: /metrics
      interval: {{ quote .Values.podMonitor.interval }}
      relabelings:
        {{- /* The operator would name the job NAMESPACE/NAME, which the alert rules do not look for. */}}
        - { action: replace, targetLabel: job, replacement: auditship }
        {{- /* An alert names its instance, and a pod's address tells its reader nothing. */}}
        - action: replace
          targetLabel: instance
          {{- if eq .Values.mode "daemonset" }}
          sourceLabels: [__meta_kubernetes_pod_node_name]
          replacement: {{ printf "${1}/%s" .Release.Name | quote }}
          {{- else }}
          sourceLabels: [__meta_kubernetes_pod_name]
          {{- end }}
{{- end }}
