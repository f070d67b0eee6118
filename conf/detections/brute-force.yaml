# More than 5 failed logins from one address in 5 minutes.
detect:
  - name: brute-force
    when:
      ecs.event.category: authentication
      ecs.event.type: start
      ecs.event.outcome: failure
    by: [ecs.source.ip]
    count: { gt: 5 }
    within: 5m
    severity: critical

tests:
  - name: brute-force fires on six failed logins in five minutes
    input:
      - {
          event_type: audit,
          action: login,
          outcome: failure,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 6
    every: 59s
    expect: { alerts: { brute-force: 1 } }
  - name: brute-force stays quiet on five failed logins
    input:
      - {
          event_type: audit,
          action: login,
          outcome: failure,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 5
    expect: { alerts: { brute-force: 0 } }
  - name: brute-force stays quiet on six failed logins in just over five minutes
    input:
      - {
          event_type: audit,
          action: login,
          outcome: failure,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 6
    every: 61s
    expect: { alerts: { brute-force: 0 } }
