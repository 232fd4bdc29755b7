# The four services and the front. Kafka, Redis and the Secret named lasalle are yours.
# See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - front.yaml
  - session.yaml
  - matching.yaml
  - matching-addresses.yaml
  - risk.yaml
  - settlement.yaml
  - disruption-budgets.yaml
  - network-policies.yaml

configMapGenerator:
  - name: lasalle
    literals:
      - LASALLE_KAFKA=kafka:9092
      - LASALLE_KAFKA_REPLICAS=3
      - LASALLE_REDIS=redis://redis:6379/0
      - LASALLE_METRICS_PORT=9400

patches:
  # Each puts its variables before those that are there.
  - path: every-matcher.yaml
    target: {kind: StatefulSet, name: matching-.*}
  - path: every-service.yaml
    target: {kind: StatefulSet}
  - path: every-pod.yaml
    target: {kind: StatefulSet|Deployment}
  # Kubernetes would roll them all at once, and knows no standby from a writer. Use ../roll.py.
  # The null clears what Kubernetes has filled in if the StatefulSet had another strategy.
  - target: {kind: StatefulSet}
    patch: |
      - op: add
        path: /spec/updateStrategy
        value: {type: OnDelete, rollingUpdate: null}

images:
  - {name: lasalle, newTag: 0.1.0}
