apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: srv6d
  labels: &labels
    app.kubernetes.io/name: srv6ctl
spec:
  selector:
    matchLabels: *labels
  # Two agents cannot share a node. Forwarding goes on while there is none.
  updateStrategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  minReadySeconds: 5
  template:
    metadata:
      labels: *labels
    spec:
      nodeSelector:
        kubernetes.io/os: linux
        srv6ctl: enabled
      tolerations:
        - operator: Exists
      priorityClassName: system-node-critical
      hostNetwork: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: srv6d
          image: srv6ctl
          args:
            - --file=/etc/srv6ctl
            - --node=$(NODE_NAME)
            - --metrics-listen=[$(NODE_IP)]:9866
            - --log-format=json
          env:
            - name: NODE_NAME
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
            - name: NODE_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          ports:
            - {name: metrics, containerPort: 9866}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
          resources:
            requests: {cpu: 10m, memory: 64Mi}
            limits: {memory: 1Gi}         # BPF maps count too
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
            capabilities:
              drop: [ALL]
              # SYS_ADMIN because the default seccomp profile of CRI-O and podman allows bpf() only with it.
              add: [BPF, PERFMON, NET_ADMIN, NET_RAW, SYS_ADMIN]
          volumeMounts:
            - {name: config, mountPath: /etc/srv6ctl, readOnly: true}
            - {name: state, mountPath: /var/lib/srv6ctl}
            - {name: pins, mountPath: /var/lib/srv6ctl/bpf}
      volumes:
        - name: config
          configMap: {name: srv6ctl}
        - name: state
          hostPath: {path: /var/lib/srv6ctl, type: DirectoryOrCreate}
        - name: pins
          hostPath: {path: /sys/fs/bpf/srv6ctl, type: DirectoryOrCreate}
