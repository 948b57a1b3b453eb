# The node under measurement. It uses every family of behavior at once.
dataplane:
  interface:
    - {name: "core*", mode: MODE}
    - {name: ce0, mode: MODE}
    - {name: "svc*", mode: MODE}
srv6:
  enable: true
  encapsulation: {source-address: "2001:db8:ff::1"}
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:
              - {function: 0x1, end-behavior-type: End}
              - function: 0x2
                end-behavior-type: End.X
                end-x: {paths: {path: [{interface: ce0, next-hop: "2001:db8:2::2"}]}}
              - {function: 0x4, end-behavior-type: End.DT4, end-dt4: {lookup-table-ipv4: 100}}
              - {function: 0x6, end-behavior-type: End.DT6, end-dt6: {lookup-table-ipv6: 100}}
              - function: 0x46
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 100, lookup-table-ipv6: 100}
service-programming:
  service-program:
    - name: firewall
      sid-binding: {srv6: {locator: main, function: 0xad}}
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: firewall
        service-type: firewall
        service-variant: none
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy: {out-interface-name: svc0, in-interface-name: svc1, next-hop-address: "2001:db8:3::2"}
policies:
  policy:
    - name: full
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
    - name: reduced
      headend-behavior: H.Encaps.Red
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
steering:
  rule:
    - {name: full, destination: 198.18.1.0/24, policy: full}
    - {name: reduced, destination: 198.18.2.0/24, policy: reduced}
