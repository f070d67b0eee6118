apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: app }
  template:
    metadata:
      labels: { app.kubernetes.io/name: app }
    spec:
      automountServiceAccountToken: false
      # The application's own time to stop, and then the agent's shutdown_timeout.
      terminationGracePeriodSeconds: 75
      securityContext: { fsGroup: 65532 }
      initContainers:
        - name: auditship
          image: auditship
          # This makes it a native sidecar: it starts before the application and stops after it.
          restartPolicy: Always
          env:
            - { name: CREDENTIALS_DIRECTORY, value: /run/secrets/auditship }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
            - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
          ports:
            - { name: monitor, containerPort: 9464 }
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 20
            timeoutSeconds: 5
          # No readiness probe: a sidecar that is not ready takes the application out of service.
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 384Mi }
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: auditship-config, mountPath: /etc/auditship, readOnly: true }
            - { name: auditship-secrets, mountPath: /run/secrets/auditship, readOnly: true }
            - { name: auditship-state, mountPath: /var/lib/auditship }
            - { name: logs, mountPath: /var/log/app, readOnly: true }
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
          volumeMounts:
            - { name: logs, mountPath: /var/log/app }
      volumes:
        - { name: auditship-config, configMap: { name: auditship-sidecar } }
        - { name: auditship-secrets, secret: { secretName: auditship-sidecar, defaultMode: 288 } }
        # This goes with the pod. docs/kubernetes.md says what that can cost, and how to keep it.
        - { name: auditship-state, emptyDir: { sizeLimit: 2Gi } }
        - { name: logs, emptyDir: {} }
