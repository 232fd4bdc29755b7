# What the groups of ../matching.yaml share.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: every-matcher
spec:
  template:
    spec:
      containers:
        - name: lasalle
          args: [serve, matching]
          env:
            - {name: LASALLE_PORT, value: "7401"}
            - {name: LASALLE_SHARD_GROUPS, value: "2"}
            - {name: LASALLE_ELECTION, value: "true"}
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - {name: LASALLE_ADVERTISE, value: "$(POD_NAME).$(POD_NAMESPACE).svc:7401"}
          ports:
            - {name: grpc, containerPort: 7401}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
