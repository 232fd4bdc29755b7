# What LaSalle's pods share. It is a component so that the gateway can have it too.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  # Each puts its variables before those that are there.
  - path: every-matcher.yaml
    target: {kind: StatefulSet, name: matching-.*}
  - path: every-service.yaml
    target: {kind: StatefulSet}
  - path: every-pod.yaml
    target: {kind: StatefulSet|Deployment}
  # Kubernetes would roll them all at once, and knows no standby from a writer. Use roll.py.
  # The null clears what Kubernetes has filled in if the StatefulSet had another strategy.
  - target: {kind: StatefulSet}
    patch: |
      - op: add
        path: /spec/updateStrategy
        value: {type: OnDelete, rollingUpdate: null}

images:
  - {name: lasalle, newTag: 0.1.0}
