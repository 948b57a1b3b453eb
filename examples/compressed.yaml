# NEXT-CSID: the locator is uN, with a uA and a uDT46. The policy leaves as fcbb:bbbb:2:3:4:e046::.
dataplane:
  interface: ["core*"]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::1"
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fcbb:bbbb:1::", length: 48}
        csid-flavor: next
        static:
          local-sids:
            sid:
              - function: 0xe001
                end-behavior-type: End.X
                end-x: {paths: {path: [{interface: core0, next-hop: "2001:db8::2"}]}}
              - function: 0xe046
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 100, lookup-table-ipv6: 100}

policies:
  policy:
    - name: packed
      headend-behavior: H.Encaps.Red
      compression: {flavor: next, block: "fcbb:bbbb::/32"}
      segment-list:
        - name: via-2-and-3
          segments: ["fcbb:bbbb:2::", "fcbb:bbbb:3::", "fcbb:bbbb:4:e046::"]

steering:
  rule:
    - {name: site-4, destination: 198.51.100.0/24, policy: packed}
