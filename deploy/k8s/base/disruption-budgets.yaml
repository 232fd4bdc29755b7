apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: matching
spec:
  # Two could be a group's writer and its standby.
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: matching}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: single-services
spec:
  # They move one at a time. A budget for each would keep a node from ever draining.
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [session, risk, settlement]}
