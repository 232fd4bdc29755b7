apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  selector: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
  ports:
    - {name: grpc, port: 7405}
    - {name: boe, port: 7406}
    - {name: pitch-gaps, port: 7407}
    - {name: top-gaps, port: 7408}
    - {name: pitch-spin-1, port: 7409}
    - {name: pitch-spin-2, port: 7410}
    - {name: pitch-spin-3, port: 7411}
    - {name: top-spin-1, port: 7412}
    - {name: top-spin-2, port: 7413}
    - {name: top-spin-3, port: 7414}
    - {name: metrics, port: 9400}
---
# Few clusters carry multicast. This name has the address of each pod that asks for plain UDP.
apiVersion: v1
kind: Service
metadata:
  name: feed-readers
spec:
  clusterIP: None
  # A reader may need the feed to become ready.
  publishNotReadyAddresses: true
  selector: {lasalle/client: "true", lasalle/feed: "true"}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gateway
spec:
  serviceName: gateway
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lasalle, app.kubernetes.io/component: gateway}
    spec:
      containers:
        - name: lasalle
          args: [serve, gateway]
          env:
            - {name: LASALLE_PORT, value: "7405"}
            - {name: LASALLE_ADVERTISE, value: "gateway.$(POD_NAMESPACE).svc:7405"}
            - {name: LASALLE_GATEWAY_HOST, value: "gateway.$(POD_NAMESPACE).svc"}
            - {name: LASALLE_FEED_TO, value: "feed-readers.$(POD_NAMESPACE).svc"}
          ports:
            - {name: grpc, containerPort: 7405}
            - {name: boe, containerPort: 7406}
            - {name: pitch-gaps, containerPort: 7407}
            - {name: top-gaps, containerPort: 7408}
            - {name: pitch-spin-1, containerPort: 7409}
            - {name: pitch-spin-2, containerPort: 7410}
            - {name: pitch-spin-3, containerPort: 7411}
            - {name: top-spin-1, containerPort: 7412}
            - {name: top-spin-2, containerPort: 7413}
            - {name: top-spin-3, containerPort: 7414}
            - {name: metrics, containerPort: 9400}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
