# Prometheus alert rules for the agent. They assume a scrape job named auditship.
groups:
  - name: auditship
    rules:
      - alert: AuditshipDown
        expr: up{job="auditship"} == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'The agent on {{ $labels.instance }} does not answer.' }
      - alert: AuditshipPaused
        expr: auditship_paused == 1
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'A full spool or disk holds up reading on {{ $labels.instance }}.' }
      - alert: AuditshipDeliveryLate
        expr: auditship_oldest_undelivered_seconds > 900
        labels: { severity: warning }
        annotations: { summary: 'Events have waited over 15 minutes for {{ $labels.sink }}.' }
      - alert: AuditshipSpoolFilling
        expr: auditship_spool_bytes / auditship_spool_max_bytes > 0.8
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'The spool of {{ $labels.sink }} is over 80% full.' }
      - alert: AuditshipDeadLetters
        expr: auditship_spool_dead_letters > 0
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.sink }} holds dead letters.' }
      # The second half catches a counter that had already risen when it was first scraped.
      - alert: AuditshipFallbacks
        expr: >-
          increase(auditship_sink_fallbacks_total[1h]) > 0
          or (auditship_sink_fallbacks_total > 0 unless auditship_sink_fallbacks_total offset 1h)
        labels: { severity: warning }
        annotations:
          { summary: 'The index of {{ $labels.sink }} holds events as text, which most queries miss.' }
      - alert: AuditshipSourceUnreadable
        expr: auditship_source_up == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'The source {{ $labels.source }} has no file, or cannot read everything.' }
      - alert: AuditshipTopicLag
        expr: min_over_time(auditship_lag_messages[15m]) > 10000 and deriv(auditship_lag_messages[15m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'The source {{ $labels.source }} is falling behind its topics.' }
      - alert: AuditshipSourceSilent
        expr: auditship_source_silent == 1
        labels: { severity: critical }
        annotations: { summary: 'The log of {{ $labels.source }} has stopped.' }
      # Not increase(): these counters often rise at start-up, before the first scrape. A restart clears them.
      - alert: AuditshipLoss
        expr: sum without (source, sink) ({__name__=~"auditship_(lost_files|lost_messages|sink_dropped|sink_damaged)_total"}) > 0
        labels: { severity: critical }
        annotations: { summary: 'Events may have been lost on {{ $labels.instance }}; see its log.' }
      - alert: AuditshipChainBroken
        expr: auditship_chain_breaks_total > 0
        labels: { severity: critical }
        annotations: { summary: 'The hash chain of {{ $labels.source }} is broken.' }
      - alert: AuditshipReloadFailed
        expr: increase(auditship_reloads_total{result="failed"}[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: 'A new configuration was refused on {{ $labels.instance }}.' }
