# An address for each matching pod that outlives it. A pod's own name would lead to the pod before
# it for as long as DNS is cached, which is just when a new standby takes over.
apiVersion: v1
kind: Service
metadata:
  name: matching-even-0
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-even-0}
  ports: [{name: grpc, port: 7401}]
---
apiVersion: v1
kind: Service
metadata:
  name: matching-even-1
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-even-1}
  ports: [{name: grpc, port: 7401}]
---
apiVersion: v1
kind: Service
metadata:
  name: matching-odd-0
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-odd-0}
  ports: [{name: grpc, port: 7401}]
---
apiVersion: v1
kind: Service
metadata:
  name: matching-odd-1
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: matching-odd-1}
  ports: [{name: grpc, port: 7401}]
