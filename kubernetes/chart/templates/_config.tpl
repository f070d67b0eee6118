{{/* The agent's configuration: the values' own, with what the pod around it calls for. */}}
{{- define "auditship.config" -}}
{{- $config := deepCopy (.Values.config | default dict) -}}
{{- $_ := set $config "state_dir" "/var/lib/auditship/state" -}}
{{- $_ = set $config "monitor" (dict "listen" (printf "[::]:%d" (int .Values.monitor.port))) -}}
{{- $_ = set $config "shutdown_timeout" (printf "%ds" (sub (int .Values.terminationGracePeriodSeconds) 5)) -}}

{{- $sources := $config.sources | default dict -}}
{{- $_ = set $config "sources" $sources -}}
{{- range $sources -}}
  {{- if and (eq .type "http") (not .listen) }}{{ $_ := set . "listen" "[::]:8686" }}{{ end -}}
{{- end -}}

{{- if eq .Values.mode "daemonset" -}}
  {{- if .Values.daemonset.podLogs.enabled -}}
    {{- $own := list "/var/log/pods/*/auditship/*" -}}
    {{- $_ = set $sources "pods" (dict "type" "file" "paths" .Values.daemonset.podLogs.paths "exclude" $own "invalid" "skip") -}}
  {{- end -}}
  {{- $_ = set $config "enrich" (prepend ($config.enrich | default list) (dict "set" (dict "node" "${NODE_NAME}"))) -}}
{{- end -}}

{{- /* Not a default of config.redact, since Helm would drop that for any list of the user's. */ -}}
{{- $addsSecrets := .Values.redactSecrets -}}
{{- range $config.redact -}}
  {{- if and (not .when) (contains "\"secrets\"" (toJson .builtin)) }}{{ $addsSecrets = false }}{{ end -}}
{{- end -}}
{{- if $addsSecrets -}}
  {{- $_ = set $config "redact" (append ($config.redact | default list) (dict "builtin" (list "secrets"))) -}}
{{- end -}}
{{- toYaml $config -}}
{{- end }}

{{- define "auditship.files" -}}
{{- set (deepCopy (.Values.files | default dict)) "auditship.yaml" (printf "%s\n" (include "auditship.config" .)) | toYaml -}}
{{- end }}

{{/* The ports of the http sources, as a JSON list of texts. */}}
{{- define "auditship.httpPorts" -}}
{{- $ports := list -}}
{{- range (include "auditship.config" . | fromYaml).sources -}}
  {{- if eq .type "http" }}{{ $ports = append $ports (trimPrefix "[::]:" .listen) }}{{ end -}}
{{- end -}}
{{- toJson $ports -}}
{{- end }}

{{/* The node's folders that the agent reads, as a JSON list. */}}
{{- define "auditship.hostFolders" -}}
{{- $folders := list -}}
{{- if eq .Values.mode "daemonset" -}}
  {{- if .Values.daemonset.podLogs.enabled }}{{ $folders = append $folders "/var/log/pods" }}{{ end -}}
  {{- range .Values.daemonset.hostFolders }}{{ $folders = append $folders (clean .) }}{{ end -}}
{{- end -}}
{{- uniq $folders | toJson -}}
{{- end }}
