{{- if .Values.networkPolicy.enabled -}}
{{- $policy := .Values.networkPolicy -}}
{{- $ports := include "auditship.httpPorts" . | fromJsonArray -}}
{{- if and $ports (not $policy.sendersFrom) -}}
  {{- fail "networkPolicy.sendersFrom is empty, so nobody could reach the http sources" -}}
{{- end -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "auditship.metadata" (list . dict) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "auditship.selector" . | nindent 6 }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  {{- /* A rule without peers would admit everybody, so none is written. */}}
  {{- if or $policy.monitorFrom $ports }}
  ingress:
    {{- with $policy.monitorFrom }}
    - from: {{- toYaml . | nindent 8 }}
      ports: [{ protocol: TCP, port: {{ int $.Values.monitor.port }} }]
    {{- end }}
    {{- with $ports }}
    - from: {{- toYaml $policy.sendersFrom | nindent 8 }}
      ports:
        {{- range . }}
        - { protocol: TCP, port: {{ . }} }
        {{- end }}
    {{- end }}
  {{- end }}
  {{- with $policy.egress }}
  egress:
    - ports: [{ protocol: UDP, port: 53 }, { protocol: TCP, port: 53 }]
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
