# An exchange on a manual clock, with one Kafka node and one Redis. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: lasalle-development

resources:
  - ../../base
  - kafka.yaml
  - redis.yaml
  - network-policy.yaml

configMapGenerator:
  - name: lasalle
    behavior: merge
    literals:
      - LASALLE_KAFKA_REPLICAS=1
      - LASALLE_AT=2026-10-28 10:00

patches:
  - target: {kind: StatefulSet|Deployment, name: front|session|matching-.*|risk|settlement}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources/requests
        value: {cpu: 50m, memory: 128Mi}
  # One node is enough here.
  - target: {kind: StatefulSet, name: matching-.*}
    patch: |
      - op: remove
        path: /spec/template/spec/affinity
