# Adds the gateway, which speaks BOE, PITCH and TOP, to an overlay on the base.
# See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources: [service]

patches:
  # At the end, since it refers to a variable before it.
  - target: {kind: Deployment, name: front}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: LASALLE_GATEWAY_ADDRESS, value: "gateway.$(POD_NAMESPACE).svc:7405"}
  - target: {kind: PodDisruptionBudget, name: journal-writers}
    patch: |
      - op: add
        path: /spec/selector/matchExpressions/0/values/-
        value: gateway
