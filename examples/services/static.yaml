# End.AS: whatever the scrubber returns goes on along one configured list.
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
    - name: scrubber
      sid-binding:
        srv6: {locator: main, function: 0xa5}
      service-programming-info:
        behaviour: static-proxy
        dataplane: srv6
        service-name: scrubber
        service-type: dpi
        service-variant: suricata
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            static-proxy:
              inner-packet-type: IPv4
              out-interface-name: svc0
              in-interface-name: svc1
              next-hop: "02:00:00:00:03:02"
              packet-cache-info:
                srv6-sids: ["fc00:0:4:1::", "fc00:0:3:46::"]
