# The one address, and the console.
apiVersion: v1
kind: Service
metadata:
  name: front
spec:
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
  ports:
    - {name: grpc, port: 7400}
    - {name: console, port: 7404}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: front
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
          # The pods that an update is about to end do not count.
          matchLabelKeys: [pod-template-hash]
      containers:
        - name: lasalle
          args: [serve, front]
          env:
            # A forwarded port arrives on the pod's loopback.
            - {name: LASALLE_HOST, value: 0.0.0.0}
            - {name: LASALLE_PORT, value: "7400"}
            - {name: LASALLE_CONSOLE_PORT, value: "7404"}
            - {name: LASALLE_SESSION, value: "session.$(POD_NAMESPACE).svc:7400"}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: console, containerPort: 7404}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 512Mi}
