# IS-IS through FRR: advertises the locator, installs the SIDs that isisd allocates, and protects the routes.
srv6:
  enable: true
  encapsulation: {source-address: "fc00:0:1::"}
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:   # above the functions that isisd takes, from 1 on
              - {function: 0x4600, end-behavior-type: End.DT46, end-dt46: {lookup-table-ipv4: 254, lookup-table-ipv6: 254}}

control-plane-protocols:
  control-plane-protocol:
    - type: isis
      name: core
      isis:
        system-id: "0000.0000.0001"
        area-address: "49.0001"
        level-type: level-2
        interfaces:
          interface:
            - {name: core0, interface-type: point-to-point, hello-interval: {value: 1}}
            - {name: core1, interface-type: point-to-point, hello-interval: {value: 1}, metric: {value: 100}}
            - {name: lo, passive: true}
        srv6-cfg: {enable: true, locator-name: main}
        fast-reroute: {srv6-ti-lfa: {enable: true}}
        micro-loop-avoidance: {srv6-enable: true}
