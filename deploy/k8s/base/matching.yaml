# A group of shards has two pods, which never share a node. Each shard elects one as its writer.
# The rest of each pod is in every-matcher.yaml.
apiVersion: v1
kind: Service
metadata:
  name: matching
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
  ports:
    - {name: grpc, port: 7401}
    - {name: metrics, port: 9400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: matching-even
spec:
  serviceName: matching
  replicas: 2
  selector:
    matchLabels: &even
      app.kubernetes.io/name: lasalle
      app.kubernetes.io/component: matching
      lasalle/shards: even
  template:
    metadata:
      labels: *even
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector: {matchLabels: *even}
      containers:
        - name: lasalle
          env:
            - {name: LASALLE_ORDINAL, value: "0"}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: matching-odd
spec:
  serviceName: matching
  replicas: 2
  selector:
    matchLabels: &odd
      app.kubernetes.io/name: lasalle
      app.kubernetes.io/component: matching
      lasalle/shards: odd
  template:
    metadata:
      labels: *odd
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector: {matchLabels: *odd}
      containers:
        - name: lasalle
          env:
            - {name: LASALLE_ORDINAL, value: "1"}
