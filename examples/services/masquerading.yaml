# End.AM: the service sees the final destination, and may rewrite it. The SRH stays in the packet.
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
    - name: balancer
      sid-binding:
        srv6: {locator: main, function: 0xa3}
      service-programming-info:
        behaviour: Masquerading-NAT-proxy
        dataplane: srv6
        service-name: balancer
        service-type: load-balancer
        service-variant: nftables
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            masquerading-proxy:
              out-interface-name: svc0
              in-interface-name: svc1
              next-hop-address: "2001:db8:f0::2"
