# A midpoint: End, End.T, a protected End.X, and a binding SID.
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
              - {function: 0x1, end-behavior-type: End.PSP_USD}
              - {function: 0x2, end-behavior-type: End.T, end-t: {lookup-table-ipv6: 200}}
              - function: 0x3
                end-behavior-type: End.X_PSP
                end-x_psp:
                  protected: true
                  paths:
                    path:
                      - {interface: core0, next-hop: "2001:db8:0::2", backup-path-index: 2}
                      - interface: core1          # a detour to the same neighbour
                        next-hop: "2001:db8:1::2"
                        role: BACKUP
                        sid-list: {out-sid: ["fc00:0:2:1::"]}
              - function: 0xb6
                end-behavior-type: End.B6.Encaps.Red
                end-b6-encaps:
                  policy-name: across-the-core
                  source-address: "2001:db8:ff::1"
                  paths:
                    path:
                      - sid-list: {out-sid: ["fc00:0:4:1::", "fc00:0:5:1::"]}
