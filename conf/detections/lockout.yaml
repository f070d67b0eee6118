# An account was locked, or a locked one was tried. The key is the action, since a lockout may name no user.
detect:
  - name: lockout
    when:
      any:
        - ecs.event.action: [LockoutTriggered, auth.account_locked, user.lock]
        - ecs.event.reason: [locked, account_locked, account_locked_mfa]
        - event_status: Locked
    by: [ecs.event.action]
    cooldown: 1m

tests:
  - name: lockout fires on axess reports a locked account
    input:
      - {
          event_type: FactorVerified,
          event_status: Failure,
          event_time: 1786356000000000,
          user_id: u-1,
          error: locked,
        }
    expect: { alerts: { lockout: 1 } }
  - name: lockout stays quiet on a wrong password
    input:
      - {
          event_type: FactorVerified,
          event_status: Failure,
          event_time: 1786356000000000,
          user_id: u-1,
          error: invalid,
        }
    expect: { alerts: { lockout: 0 } }
