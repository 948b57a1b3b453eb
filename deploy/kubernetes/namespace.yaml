apiVersion: v1
kind: Namespace
metadata:
  name: srv6ctl
  labels:
    # The only level that allows the host's network and paths. The pods are not privileged.
    pod-security.kubernetes.io/enforce: privileged
