{{- with include "auditship.httpPorts" . | fromJsonArray -}}
apiVersion: v1
kind: Service
metadata: {{- include "auditship.metadata" (list $ dict) | nindent 2 }}
  annotations: {{- toYaml $.Values.service.annotations | nindent 4 }}
spec:
  type: {{ $.Values.service.type }}
  ipFamilyPolicy: PreferDualStack
  selector: {{- include "auditship.selector" $ | nindent 4 }}
  ports:
    {{- range . }}
    - { name: source-{{ . }}, port: {{ . }}, targetPort: source-{{ . }} }
    {{- end }}
{{- end }}
