# More than one failed factor a second from one address.
detect:
  - name: factor-guessing
    when:
      ecs.event.action:
        [FactorFailed, FactorVerified, factor_verified, mfa.failed, auth.mfa_failed, mfa.verify.failed]
      ecs.event.outcome: failure
    by: [ecs.source.ip]
    count: { gt: 1 }
    within: 1s
    cooldown: 5m
    severity: critical

tests:
  - name: factor-guessing fires on two wrong factors within a second
    input:
      - {
          event_type: FactorVerified,
          event_status: Failure,
          event_time: 1786356000000000,
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 2
    every: 999ms
    expect: { alerts: { factor-guessing: 1 } }
  - name: factor-guessing stays quiet on one wrong factor a second
    input:
      - {
          event_type: FactorVerified,
          event_status: Failure,
          event_time: 1786356000000000,
          user_id: u-1,
          ip_address: 203.0.113.9,
        }
    repeat: 9
    every: 1s
    expect: { alerts: { factor-guessing: 0 } }
