dataplane:
  interface: [ce0]

srv6:
  encapsulation:
    source-address: "2001:db8:ff::1"
  locators:
    locator:
      - name: main
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:
              - {function: 0x4, end-behavior-type: End.DT4, end-dt4: {lookup-table-ipv4: 100}}

policies:
  policy:
    - name: eastbound
      segment-list: [{name: via-firewall, segments: ["fc00:0:2:ad::", "fc00:0:3:4::"]}]

steering:
  rule:
    - {name: far-site, destination: 198.51.100.0/24, policy: eastbound}
