# Puts an SR-unaware firewall behind End.AD: a SID for each direction, with the interfaces swapped.
dataplane:
  interface: ["core*"]

srv6:
  enable: true
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:2::", length: 48}

service-programming:
  service-program:
    - name: firewall-eastbound
      sid-binding:
        srv6: {locator: main, function: 0xad}
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: firewall-eastbound
        service-type: firewall
        service-variant: nftables
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy:
              out-interface-name: svc0
              in-interface-name: svc1
              next-hop-address: [203.0.113.2, "2001:db8:f0::2"]
    - name: firewall-westbound
      sid-binding:
        srv6: {locator: main, function: 0xda}
      service-programming-info:
        behaviour: dynamic-proxy
        dataplane: srv6
        service-name: firewall-westbound
        service-type: firewall
        service-variant: nftables
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            dynamic-proxy:
              out-interface-name: svc1
              in-interface-name: svc0
              next-hop-address: [203.0.113.6, "2001:db8:f1::2"]
