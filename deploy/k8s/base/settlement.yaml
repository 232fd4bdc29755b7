apiVersion: v1
kind: Service
metadata:
  name: settlement
spec:
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: settlement}
  ports:
    - {name: grpc, port: 7403}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: settlement
spec:
  serviceName: settlement
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: settlement}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: settlement}
    spec:
      containers:
        - name: lasalle
          args: [serve, settlement]
          env:
            - {name: LASALLE_PORT, value: "7403"}
            - {name: LASALLE_ADVERTISE, value: "settlement.$(POD_NAMESPACE).svc:7403"}
          ports:
            - {name: grpc, containerPort: 7403}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
