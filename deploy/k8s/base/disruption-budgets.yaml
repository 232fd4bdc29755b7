apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: journal-writers
spec:
  # One budget for all four services, so that no drain takes a writer with its standby or session.
  maxUnavailable: 1
  # A pod that cannot start would otherwise keep its node from ever draining.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle}
    matchExpressions:
      - key: app.kubernetes.io/component
        operator: In
        values: [session, matching, risk, settlement]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: front
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: front}
