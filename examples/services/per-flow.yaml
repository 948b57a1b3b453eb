# End.AD for many chains, with two firewalls behind the SID and a way around both.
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
    - name: firewall
      sid-binding:
        srv6: {locator: main, function: 0xad}
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: firewall
        service-type: firewall
        service-variant: nftables
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy:
              cache: per-flow
              idle-timeout: 600
              inner-packet-type: IPv4
              out-interface-name: svc0
              in-interface-name: svc1
              next-hop-address: 203.0.113.2
              instance:
                - {id: 2, out-interface-name: svc2, in-interface-name: svc3, next-hop-address: 203.0.113.10}
              liveness-probe: {interval: 200}
              on-failure: bypass
