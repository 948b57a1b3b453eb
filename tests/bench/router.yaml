# The node of the rows with many flows. Its SIDs, policies and steering rules are generated, and merged in.
dataplane:
  interface:
    - {name: "core*", mode: xdp}
    - {name: ce0, mode: xdp}
    - {name: "svc*", mode: xdp}
srv6:
  enable: true
  encapsulation: {source-address: "2001:db8:ff::1"}
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
      - name: next
        enable: true
        prefix: {address: "fcbb:bbbb:1::", length: 48}
        csid-flavor: next
steering:
  own-traffic: false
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
            dynamic-proxy:
              inner-packet-type: IPv4
              out-interface-name: svc0
              in-interface-name: svc1
              next-hop-address: 192.0.2.14
