{{/* A Service's name must start with a letter, and a StatefulSet's may have 52 characters. */}}
{{- define "auditship.name" -}}
{{- $name := ternary .Release.Name (printf "%s-auditship" .Release.Name) (contains "auditship" .Release.Name) | replace "." "-" -}}
{{- if regexMatch "^[0-9]" $name }}{{ $name = printf "auditship-%s" $name }}{{ end -}}
{{- if gt (len $name) 52 -}}
{{- printf "%s-%s" (trunc 43 $name) (sha256sum $name | trunc 8) -}}
{{- else -}}
{{- $name -}}
{{- end -}}
{{- end }}

{{- define "auditship.kind" -}}
{{- if eq .Values.mode "daemonset" }}DaemonSet{{ else if .Values.relay.persistence.enabled }}StatefulSet{{ else }}Deployment{{ end -}}
{{- end }}

{{- define "auditship.selector" -}}
app.kubernetes.io/name: auditship
app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end }}

{{- define "auditship.labels" -}}
{{ include "auditship.selector" . }}
app.kubernetes.io/component: {{ .Values.mode }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes a list of the root and further labels. */}}
{{- define "auditship.metadata" -}}
{{- $root := first . -}}
name: {{ include "auditship.name" $root | quote }}
namespace: {{ quote $root.Release.Namespace }}
labels: {{- merge (include "auditship.labels" $root | fromYaml) (last .) | toYaml | nindent 2 }}
{{- end }}

{{- define "auditship.priorityClass" -}}
{{- if .Values.priorityClass.name -}}
{{- .Values.priorityClass.name -}}
{{- else if .Values.priorityClass.create -}}
{{- printf "%s-%s" .Release.Namespace (include "auditship.name" .) -}}
{{- end -}}
{{- end }}

{{- define "auditship.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (ternary (include "auditship.name" .) "default" .Values.serviceAccount.create) -}}
{{- end }}

{{- define "auditship.stateFolder" -}}
{{- .Values.daemonset.stateFolder | default (printf "/var/lib/auditship-pods/%s/%s" .Release.Namespace .Release.Name) -}}
{{- end }}
