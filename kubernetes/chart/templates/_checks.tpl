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

{{- $mounted := include "auditship.hostFolders" . | fromJsonArray -}}
{{- range .Values.extraVolumeMounts }}{{ $mounted = append $mounted .mountPath }}{{ end -}}
{{- range $name, $source := $config.sources -}}
  {{- range $path := ternary $source.paths (list $source.paths | compact) (kindIs "slice" $source.paths) -}}
    {{- $isSeen := contains "${" $path -}}
    {{- range $mounted -}}
      {{- if hasPrefix (printf "%s/" (trimSuffix "/" .)) (printf "%s/" $path) }}{{ $isSeen = true }}{{ end -}}
    {{- end -}}
    {{- if not $isSeen -}}
      {{- fail (printf "the source %s reads %s, which the pod cannot see; add its folder to daemonset.hostFolders or extraVolumeMounts" $name $path) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- end }}
