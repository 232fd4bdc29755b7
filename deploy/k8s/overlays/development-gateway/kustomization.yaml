# The development overlay with the gateway. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: lasalle-development

resources: [../development]
components: [../../components/gateway]

patches:
  - target: {kind: StatefulSet, name: gateway}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources/requests
        value: {cpu: 50m, memory: 128Mi}
