# A tail end that cross-connects: End.DX4, End.DX6, End.DX2 and End.DX2V, and the pseudowire back.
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
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:
              - function: 0x4
                end-behavior-type: End.DX4
                end-dx4: {paths: {path: [{interface: ce0, next-hop: 192.0.2.2}]}}
              - function: 0x6
                end-behavior-type: End.DX6
                end-dx6: {paths: {path: [{interface: ce0, next-hop: "2001:db8:a::2"}]}}
              - {function: 0x22, end-behavior-type: End.DX2, end-dx2: {path: {l2-interface: ce1}}}
              - {function: 0x23, end-behavior-type: End.DX2V, end-dx2v: {lookup-table-vlan: 1}}

layer2:
  vlan-table:
    - id: 1
      entry: [{vlan: 10, interface: ce2}, {vlan: 20, interface: ce3}]

policies:
  policy:
    - name: wire
      headend-behavior: H.Encaps.L2
      segment-list: [{name: direct, segments: ["fc00:0:2:22::"]}]

steering:
  rule:
    - {name: whole-port, l2-interface: ce1, policy: wire}
    - {name: one-vlan, l2-interface: ce2, vlan: 10, policy: wire}
