{{- if .Values.priorityClass.create -}}
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: {{ include "auditship.priorityClass" . | quote }}
  labels: {{- include "auditship.labels" . | nindent 4 }}
value: {{ int .Values.priorityClass.value }}
description: Keeps the audit trail flowing when a node is full.
{{- end }}
