# Sends the client's traffic through the firewall to the tail end, and delivers the replies.
dataplane:
  interface: [ce0, core0]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::1"
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:
              - function: 0x46
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 100, lookup-table-ipv6: 100}

policies:
  policy:
    - name: eastbound
      segment-list:
        - name: via-firewall
          segments: ["fc00:0:2:ad::", "fc00:0:3:46::"]

steering:
  rule:
    - {name: server-ipv4, destination: 198.51.100.0/24, policy: eastbound}
    - {name: server-ipv6, destination: "2001:db8:b::/64", policy: eastbound}
