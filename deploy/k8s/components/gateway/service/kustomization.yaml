# Apart from the component, so that what LaSalle's pods share reaches no other pod of an overlay.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - gateway.yaml
  - network-policies.yaml

components: [../../../base/pods]
