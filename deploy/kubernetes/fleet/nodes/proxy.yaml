# The firewall is a pod. Its veths get new names each time, so they are found by their aliases.
srv6:
  locators:
    locator:
      - name: main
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
              inner-packet-type: IPv4
              out-interface-name: "alias:default/firewall-*/west"
              in-interface-name: "alias:default/firewall-*/east"
              next-hop-address: 203.0.113.2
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
              inner-packet-type: IPv4
              out-interface-name: "alias:default/firewall-*/east"
              in-interface-name: "alias:default/firewall-*/west"
              next-hop-address: 203.0.113.6
