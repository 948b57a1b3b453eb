# Delivers the client's traffic to the server, and sends the replies back through the firewall.
dataplane:
  interface: [ce0, core0]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::3"
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:3::", length: 48}
        static:
          local-sids:
            sid:
              - function: 0x46
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 100, lookup-table-ipv6: 100}

policies:
  policy:
    - name: westbound
      segment-list:
        - name: via-firewall
          segments: ["fc00:0:2:da::", "fc00:0:1:46::"]

steering:
  rule:
    - {name: client-ipv4, destination: 192.0.2.0/24, policy: westbound}
    - {name: client-ipv6, destination: "2001:db8:a::/64", policy: westbound}
