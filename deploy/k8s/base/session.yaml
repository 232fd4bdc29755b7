apiVersion: v1
kind: Service
metadata:
  name: session
spec:
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: session}
  ports:
    - {name: grpc, port: 7400}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: session
spec:
  serviceName: session
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: session}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: session}
    spec:
      affinity:
        podAntiAffinity:
          # Where there are nodes enough, losing one does not take both session and a writer.
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/component: matching}
      containers:
        - name: lasalle
          args: [serve, session]
          env:
            - {name: LASALLE_PORT, value: "7400"}
            - {name: LASALLE_ADVERTISE, value: "session.$(POD_NAMESPACE).svc:7400"}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {memory: 512Mi}
