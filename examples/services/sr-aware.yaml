# End.AN: the service gets the packet with its SRH, and moves it on to the next segment itself.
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
    - name: inspector
      sid-binding:
        srv6: {locator: main, function: 0xa0}
      service-programming-info:
        behaviour: sr-aware
        dataplane: srv6
        service-name: inspector
        service-type: dpi
        service-variant: snort
        service-instance: 1
        admin-status: up
        sr-services:
          sr-aware:
            out-interface-name: svc0
            in-interface-name: svc0
            next-hop-address: "2001:db8:f0::2"
