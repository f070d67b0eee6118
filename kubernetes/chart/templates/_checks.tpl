{{/* Mistakes that values.schema.json cannot see, since each lies between several values. */}}
{{- define "auditship.checks" -}}
{{- $config := include "auditship.config" . | fromYaml -}}
{{- if not $config.sinks -}}
  {{- fail "config.sinks is empty, so events would go nowhere; the chart's examples folder has values to start from" -}}
{{- end -}}
{{- if not $config.sources -}}
  {{- fail "config.sources is empty, so there is nothing to read" -}}
{{- end -}}
{{- if and (not .Values.existingSecret) (regexMatch "[^$]\\$\\{credential:" (toJson $config)) -}}
  {{- fail "config uses ${credential:KEY}, so existingSecret must name the Secret with that key" -}}
{{- end -}}

{{- $taken := list (toString (int .Values.monitor.port)) -}}
{{- range include "auditship.httpPorts" . | fromJsonArray -}}
  {{- if or (lt (int .) 1024) (gt (int .) 65535) }}{{ fail (printf "the port of an http source must be from 1024 to 65535, not %s" .) }}{{ end -}}
  {{- if has . $taken }}{{ fail (printf "port %s is used twice; give each http source and the monitor its own" .) }}{{ end -}}
  {{- $taken = append $taken . -}}
{{- end -}}

{{- $extra := list -}}
{{- range .Values.extraVolumeMounts }}{{ $extra = append $extra .mountPath }}{{ end -}}

{{- $readable := concat $extra (include "auditship.hostFolders" . | fromJsonArray) -}}
{{- range $name, $source := $config.sources -}}
  {{- range ternary $source.paths (list $source.paths | compact) (kindIs "slice" $source.paths) -}}
    {{- if not (include "auditship.isInside" (list . $readable)) -}}
      {{- fail (printf "the source %s reads %s, which the pod cannot see; add its folder to daemonset.hostFolders or extraVolumeMounts" $name .) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}

{{- $lasting := ternary $extra (append $extra "/var/lib/auditship") (eq (include "auditship.kind" .) "Deployment") -}}
{{- range $name, $sink := $config.sinks -}}
  {{- if and (has .type (list "file" "archive")) .path (not (include "auditship.isInside" (list .path $lasting))) -}}
    {{- fail (printf "the sink %s writes to %s, which is on no lasting volume; add one to extraVolumes and extraVolumeMounts" $name .path) -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* Takes a list of a path and folders, and gives nothing if the path is in none. One that starts with a variable cannot be judged. */}}
{{- define "auditship.isInside" -}}
{{- $path := first . -}}
{{- if hasPrefix "${" $path }}yes{{ end -}}
{{- range last . -}}
  {{- if hasPrefix (printf "%s/" (trimSuffix "/" .)) (printf "%s/" $path) }}yes{{ end -}}
{{- end -}}
{{- end }}
