# What the services share. They are StatefulSets, which end a pod before they start the next.
# A Deployment can run both at once, and they would take the journal from each other.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: every-service
spec:
  podManagementPolicy: Parallel
  template:
    spec:
      containers:
        - name: lasalle
          env:
            - name: LASALLE_HOST
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
