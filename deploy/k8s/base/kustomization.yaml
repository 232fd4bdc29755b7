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

components: [pods]
