# An SR-MPLS router: its own prefix SID, those of others, adjacencies, a policy, and a firewall on a label.
dataplane:
  interface: [ce0]   # those of adjacencies and services are implied

sr-mpls:
  srgb: {srgb: [{lower-bound: 16000, upper-bound: 23999}]}
  srlb: {srlb: [{lower-bound: 15000, upper-bound: 15999}]}
  bindings:
    connected-prefix-sid-map:
      connected-prefix-sid:
        - {prefix: 192.0.2.1/32, algorithm: prefix-sid-algorithm-shortest-path, start-sid: 1}
    mapping-server:
      policy:
        - name: routers   # 192.0.2.2 to 192.0.2.21, sent along the kernel's routes
          entries:
            mapping-entry:
              - {prefix: 192.0.2.2/32, algorithm: prefix-sid-algorithm-shortest-path, start-sid: 2, range: 20}
    mpls-static-service-programming:
      service-program:
        - name: firewall
          sid: 15100
          service-programming-info:
            behaviour: dynamic-proxy
            service-name: firewall
            service-type: firewall
            service-variant: nftables
            service-instance: 1
            admin-status: up
            sr-services:
              static-mpls-service-proxy:
                dynamic-proxy:
                  inner-packet-type: IPv4
                  out-interface-name: svc0
                  in-interface-name: svc1
                  next-hop-address: 10.9.0.2
  static-labels:
    static-label: [{label: 15200, table: 100}]

adjacencies:
  adjacency:
    - {interface: core0, next-hop: 10.0.0.2, label: 15001, prefix: [192.0.2.2/32]}
    - interface: core1
      next-hop: 10.0.1.2
      label: 15002
      srgb: [{lower-bound: 30000, upper-bound: 37999}]

policies:
  policy:
    - {name: east, segment-list: [{name: main, labels: [16003, 16005, 15200]}]}
steering:
  rule:
    - {name: east, destination: 198.51.100.0/24, policy: east}
