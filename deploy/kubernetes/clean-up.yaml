# A JSON patch for the DaemonSet. Each pod removes its node's programs and config, and then idles.
- {op: add, path: /spec/template/spec/initContainers, value: [{name: reset, command: [srv6ctl, reset, --yes]}]}
- {op: copy, from: /spec/template/spec/containers/0/image, path: /spec/template/spec/initContainers/0/image}
- {op: copy, from: /spec/template/spec/containers/0/securityContext, path: /spec/template/spec/initContainers/0/securityContext}
- {op: copy, from: /spec/template/spec/containers/0/volumeMounts, path: /spec/template/spec/initContainers/0/volumeMounts}
- {op: replace, path: /spec/template/spec/containers/0/args, value: ["--metrics-listen=[$(NODE_IP)]:9866"]}
