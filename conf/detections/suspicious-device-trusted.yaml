# A device's fingerprint did not match, and within an hour the device was trusted.
detect:
  - name: suspicious-device-trusted
    sequence:
      - ecs.event.action: [DeviceFingerprintMismatch, device_fingerprint_mismatch]
      - ecs.event.action: [DeviceTrustGranted, device_trust_granted]
    by: [ecs.device.id]
    within: 1h
    severity: critical

tests:
  - name: suspicious-device-trusted fires on a mismatch and then trust
    input:
      - {
          event_type: DeviceFingerprintMismatch,
          event_status: Suspicious,
          event_time: 1786356000000000,
          user_id: u-1,
          device_id: d-1,
        }
      - {
          event_type: DeviceTrustGranted,
          event_status: Success,
          event_time: 1786356000000000,
          user_id: u-1,
          device_id: d-1,
        }
    every: 59m
    expect: { alerts: { suspicious-device-trusted: 1 } }
  - name: suspicious-device-trusted stays quiet on trust for another device
    input:
      - {
          event_type: DeviceFingerprintMismatch,
          event_status: Suspicious,
          event_time: 1786356000000000,
          user_id: u-1,
          device_id: d-1,
        }
      - {
          event_type: DeviceTrustGranted,
          event_status: Success,
          event_time: 1786356000000000,
          user_id: u-1,
          device_id: d-2,
        }
    every: 1m
    expect: { alerts: { suspicious-device-trusted: 0 } }
