apiVersion: v2
name: auditship
description: Ships audit logs from every node, or relays them from Kafka to a SIEM.
type: application
version: 0.2.0
appVersion: 0.2.0
keywords: [audit, logs, security, siem]
