# What the services and the front share.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: every-pod
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # The variables that Kubernetes makes for each Service would be read as LASALLE_* settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: lasalle
          image: lasalle
          envFrom:
            - configMapRef: {name: lasalle}
            # It holds LASALLE_DESK_TOKEN and any setting with a password, and has the last word.
            - secretRef: {name: lasalle}
          # These come before a service's own, which may therefore refer to them.
          env:
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            # Exchanges in two namespaces can share one Kafka.
            - name: LASALLE_NAMESPACE
              value: $(POD_NAMESPACE)
          # Kubernetes' own gRPC probes cannot speak TLS.
          startupProbe:
            exec: {command: [python, -m, lasalle.health, --liveness]}
            periodSeconds: 2
            timeoutSeconds: 10
            failureThreshold: 30
          livenessProbe:
            exec: {command: [python, -m, lasalle.health, --liveness]}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            exec: {command: [python, -m, lasalle.health]}
            periodSeconds: 5
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
