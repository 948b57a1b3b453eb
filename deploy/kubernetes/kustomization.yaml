apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: srv6ctl
resources:
  - namespace.yaml
  - daemonset.yaml
  # - pod-monitor.yaml                    # with the Prometheus operator
images:
  - name: srv6ctl
    newName: srv6ctl                      # where you pushed it
    newTag: 0.1.0
configMapGenerator:
  - name: srv6ctl
    files:                                # NAME.yaml is for the node of that name
      - fleet/common.yaml
      - fleet/nodes/headend.yaml
      - fleet/nodes/proxy.yaml
      - fleet/nodes/tailend.yaml
generatorOptions:
  disableNameSuffixHash: true             # the agents follow the volume, so no pod is replaced
