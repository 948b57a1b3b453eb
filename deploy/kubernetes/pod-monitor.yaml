apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: srv6d
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: srv6ctl
  podMetricsEndpoints:
    - port: metrics
      honorLabels: true                   # the metrics have a service label of their own
      relabelings:
        - {sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node}
