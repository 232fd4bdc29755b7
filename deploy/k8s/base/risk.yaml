apiVersion: v1
kind: Service
metadata:
  name: risk
spec:
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: risk}
  ports:
    - {name: grpc, port: 7402}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: risk
spec:
  serviceName: risk
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: risk}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: risk}
    spec:
      containers:
        - name: lasalle
          args: [serve, risk]
          env:
            - {name: LASALLE_PORT, value: "7402"}
            - {name: LASALLE_ADVERTISE, value: "risk.$(POD_NAMESPACE).svc:7402"}
          ports:
            - {name: grpc, containerPort: 7402}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
