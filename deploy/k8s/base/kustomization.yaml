# The four services. Kafka, Redis and the Secret named lasalle are yours. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - session.yaml
  - matching.yaml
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
  - path: every-service.yaml
    target: {kind: StatefulSet}

images:
  - {name: lasalle, newTag: 0.1.0}
