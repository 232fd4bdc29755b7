apiVersion: v1
kind: Service
metadata:
  name: matching
spec:
  clusterIP: None
  # Clients try again by themselves, and should not wait for a name to come back.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
  ports:
    - {name: grpc, port: 7401}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: matching
spec:
  serviceName: matching
  # A pod's group is its ordinal modulo LASALLE_SHARD_GROUPS, so each group has a standby.
  replicas: 4
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
      containers:
        - name: lasalle
          args: [serve, matching]
          env:
            - {name: LASALLE_PORT, value: "7401"}
            - {name: LASALLE_SHARD_GROUPS, value: "2"}
            - {name: LASALLE_ELECTION, value: "true"}
            - name: LASALLE_ORDINAL
              valueFrom: {fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}}
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - {name: LASALLE_ADVERTISE, value: "$(POD_NAME).matching.$(POD_NAMESPACE).svc:7401"}
          ports:
            - {name: grpc, containerPort: 7401}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
