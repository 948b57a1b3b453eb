# The node under measurement. It uses every family of behavior at once.
dataplane:
  interface:
    - {name: "core*", mode: MODE}
    - {name: ce0, mode: MODE}
    - {name: "svc*", mode: MODE}
    - {name: wire0, mode: MODE}
    - {name: lan0, mode: MODE}
srv6:
  enable: true
  encapsulation: {source-address: "2001:db8:ff::1"}
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
        static:
          local-sids:
            sid:
              - {function: 0x1, end-behavior-type: End}
              - function: 0x2
                end-behavior-type: End.X
                end-x: {paths: {path: [{interface: ce0, next-hop: "2001:db8:2::2"}]}}
              - {function: 0x4, end-behavior-type: End.DT4, end-dt4: {lookup-table-ipv4: 100}}
              - {function: 0x6, end-behavior-type: End.DT6, end-dt6: {lookup-table-ipv6: 100}}
              - function: 0x46
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 100, lookup-table-ipv6: 100}
              - function: 0x3
                end-behavior-type: End.X
                end-x:
                  paths:
                    path:
                      - {interface: ce0, next-hop: "2001:db8:2::2", backup-path-index: 2}
                      - {interface: core1, next-hop: "2001:db8:1::2", role: BACKUP}
              - {function: 0x7, end-behavior-type: End.T, end-t: {lookup-table-ipv6: 100}}
              - {function: 0x8, end-behavior-type: End_PSP}
              - {function: 0x9, end-behavior-type: End.T_USP_USD, end-t_usp_usd: {lookup-table-ipv6: 100}}
              - function: 0xb6
                end-behavior-type: End.B6.Encaps
                end-b6-encaps: &binding
                  policy-name: binding
                  source-address: "2001:db8:ff::1"
                  paths: {path: [{sid-list: {out-sid: ["fc00:0:2:1::", "fc00:0:3:4::"]}}]}
              - {function: 0xb7, end-behavior-type: End.B6.Encaps.Red, end-b6-encaps: *binding}
              - function: 0xd4
                end-behavior-type: End.DX4
                end-dx4: {paths: {path: [{interface: ce0, next-hop: 192.0.2.10}]}}
              - function: 0xd6
                end-behavior-type: End.DX6
                end-dx6: {paths: {path: [{interface: ce0, next-hop: "2001:db8:2::2"}]}}
              - {function: 0x22, end-behavior-type: End.DX2, end-dx2: {path: {l2-interface: wire0}}}
              - {function: 0x23, end-behavior-type: End.DX2V, end-dx2v: {lookup-table-vlan: 1}}
              - {function: 0x2a, end-behavior-type: End.DT2U, end-dt2u: {lookup-table-mac: 10}}
              - {function: 0x2b, end-behavior-type: End.DT2M, end-dt2m: {flooding-table: 10}}
              - {function: 0x31, end-behavior-type: End.MAP, end-map: {mapped-sid: "fc00:0:2:1::"}}
              - {function: 0x32, end-behavior-type: End.Limit, end-limit: {rate-unit: 1000000}}
              - {function: 0x33, end-behavior-type: End.M.GTP6.D, end-m-gtp6-d: {policy-name: full}}
              - {function: 0x34, end-behavior-type: End.M.GTP6.Di, end-m-gtp6-di: {policy-name: full}}
              - {function: 0x35, end-behavior-type: End.M.GTP6.E, end-m-gtp6-e: {source-address: "2001:db8:ff::1"}}
      - name: gateway
        enable: true
        prefix: {address: "fc00:0:11::", length: 48}
        function-length: 8
        static: {local-sids: {sid: [{function: 0x1, end-behavior-type: End.M.GTP4.E, end-m-gtp4-e: {source-offset: 64}}]}}
      - name: next
        enable: true
        prefix: {address: "fcbb:bbbb:1::", length: 48}
        csid-flavor: next
        static:
          local-sids:
            sid:
              - function: 0xe001
                end-behavior-type: End.X
                end-x: {paths: {path: [{interface: ce0, next-hop: "2001:db8:2::2"}]}}
      - name: replace
        enable: true
        prefix: {address: "fccc:cccc:1::", length: 48}
        csid-flavor: replace
        static: {local-sids: {sid: [{function: 0x1, end-behavior-type: End}]}}
sr-mpls:
  srgb: {srgb: [{lower-bound: 16000, upper-bound: 23999}]}
  srlb: {srlb: [{lower-bound: 15000, upper-bound: 15999}]}
  bindings:
    mapping-server:
      policy:
        - name: all
          entries:
            mapping-entry: [{prefix: 203.0.113.2/32, algorithm: prefix-sid-algorithm-shortest-path, start-sid: 2, range: 100}]
layer2:
  vlan-table: [{id: 1, entry: [{vlan: 10, interface: wire0}]}]
  bridge:
    - {id: 10, port: [lan0], peer: [{source-address: "2001:db8:ff::1", unicast-policy: lan, flood-policy: lan}]}
policies:
  policy:
    - name: full
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
    - name: reduced
      headend-behavior: H.Encaps.Red
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
    - name: wire
      headend-behavior: H.Encaps.L2
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
    - name: lan
      headend-behavior: H.Encaps.L2.Red
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:4::"]}]
    - name: mobile
      headend-behavior: H.M.GTP4.D
      h-m-gtp4-d: {source-prefix: "2001:db8:ff::/64"}
      segment-list: [{name: only, segments: ["fc00:0:2:1::", "fc00:0:3:100::"]}]
steering:
  rule:
    - {name: mobile, destination: 198.18.3.0/24, policy: mobile}
    - {name: full, destination: 198.18.1.0/24, policy: full}
    - {name: reduced, destination: 198.18.2.0/24, policy: reduced}
    - {name: wire, l2-interface: wire0, policy: wire}
service-programming:
  service-program:
