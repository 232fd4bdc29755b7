# The four services never call each other. The front calls them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: lasalle
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lasalle}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {lasalle/client: "true"}
        - namespaceSelector:
            matchLabels: {lasalle/client: "true"}
      ports: [{port: grpc}, {port: console}]
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
      ports: [{port: grpc}]
    - from:
        - namespaceSelector:
            matchLabels: {lasalle/metrics: "true"}
      ports: [{port: metrics}]
  egress:
    # DNS, Kafka and Redis, wherever they run.
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53}
        - {port: 9092}
        - {port: 6379}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: front
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lasalle}
      ports: [{port: 7400, endPort: 7403}]
