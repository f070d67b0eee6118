# More than 10 denials for one user in 10 minutes.
detect:
  - name: repeated-denials
    when: { ecs.event.type: denied }
    by: [ecs.user.id]
    count: { gt: 10 }
    within: 10m

tests:
  - name: repeated-denials fires on eleven denials
    input:
      - {
          event_type: audit,
          action: permission_check,
          outcome: denied,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 11
    every: 59s
    expect: { alerts: { repeated-denials: 1 } }
  - name: repeated-denials stays quiet on ten denials
    input:
      - {
          event_type: audit,
          action: permission_check,
          outcome: denied,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 10
    expect: { alerts: { repeated-denials: 0 } }
