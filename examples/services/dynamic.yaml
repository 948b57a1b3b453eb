# End.AD: a NAT on one interface, and a bump in the wire on two.
dataplane:
  interface: ["core*"]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::2"
  locators:
    locator:
      - {name: main, enable: true, prefix: {address: "fc00:0:2::", length: 48}}

service-programming:
  service-program:
    - name: nat
      sid-binding:
        srv6: {locator: main, function: 0xad}
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: nat
        service-type: napt44
        service-variant: nftables
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy:
              out-interface-name: svc0
              in-interface-name: svc0
              next-hop-address: [203.0.113.2, "2001:db8:f0::2"]
    - name: wire
      sid-binding:
        srv6: {locator: main}             # no function, so one is allocated
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: wire
        service-type: dpi
        service-variant: bridge
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy:
              inner-packet-type: Ethernet
              out-interface-name: svc1
              in-interface-name: svc2
