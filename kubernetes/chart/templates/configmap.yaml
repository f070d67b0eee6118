{{- include "auditship.checks" . -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "auditship.metadata" (list . dict) | nindent 2 }}
data: {{- include "auditship.files" . | nindent 2 }}
