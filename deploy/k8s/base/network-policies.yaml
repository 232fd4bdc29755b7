# The services never call each other, so nothing is allowed between them.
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
