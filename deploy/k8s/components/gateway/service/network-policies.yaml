# These add to the base's policies, which select the gateway too.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: gateway
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
  policyTypes: [Ingress, Egress]
  ingress:
    # BOE, the Gap Request Proxies and the Spin Servers.
    - from:
        - podSelector:
            matchLabels: {lasalle/client: "true"}
        - namespaceSelector:
            matchLabels: {lasalle/client: "true"}
      ports: [{port: 7406, endPort: 7414}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
      ports: [{port: 7401}]
    # The feeds, and their messages that are sent again.
    - to:
        - podSelector:
            matchLabels: {lasalle/client: "true"}
        - namespaceSelector:
            matchLabels: {lasalle/client: "true"}
      ports:
        - {port: 7409, endPort: 7414, protocol: UDP}
        - {port: 7509, endPort: 7514, protocol: UDP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: front-to-gateway
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
      ports: [{port: 7405}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: matching-from-gateway
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
      ports: [{port: grpc}]
