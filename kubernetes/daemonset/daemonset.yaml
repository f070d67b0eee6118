apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: auditship
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: auditship }
  template:
    metadata:
      labels: { app.kubernetes.io/name: auditship }
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 45
      tolerations: [{ operator: Exists }]
      containers:
        - name: auditship
          image: auditship
          env:
            - { name: CREDENTIALS_DIRECTORY, value: /run/secrets/auditship }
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
          readinessProbe:
            httpGet: { path: /readyz, port: monitor }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 384Mi }
          securityContext:
            # Pod logs and the host's state folder belong to root. As their owner it needs no capability.
            runAsUser: 0
            runAsGroup: 0
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: auditship-config, mountPath: /etc/auditship, readOnly: true }
            - { name: auditship-secrets, mountPath: /run/secrets/auditship, readOnly: true }
            - { name: auditship-state, mountPath: /var/lib/auditship }
            - { name: logs, mountPath: /var/log/pods, readOnly: true }
      volumes:
        - { name: auditship-config, configMap: { name: auditship-daemonset } }
        - { name: auditship-secrets, secret: { secretName: auditship-daemonset, defaultMode: 288 } }
        - { name: auditship-state, hostPath: { path: /var/lib/auditship, type: DirectoryOrCreate } }
        - { name: logs, hostPath: { path: /var/log/pods, type: Directory } }
