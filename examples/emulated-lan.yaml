# One of three sites on an emulated LAN: End.DT2U, End.DT2M and H.Encaps.L2.Red.
dataplane:
  interface: [core0]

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
              - {function: 0x2a, end-behavior-type: End.DT2U, end-dt2u: {lookup-table-mac: 10}}
              - {function: 0x2b, end-behavior-type: End.DT2M, end-dt2m: {flooding-table: 10}}

policies:
  policy:
    - &frames
      name: b-unicast
      headend-behavior: H.Encaps.L2.Red
      segment-list: [{name: direct, segments: ["fc00:0:2:2a::"]}]
    - {<<: *frames, name: b-flood, segment-list: [{name: direct, segments: ["fc00:0:2:2b::"]}]}
    - {<<: *frames, name: c-unicast, segment-list: [{name: direct, segments: ["fc00:0:3:2a::"]}]}
    - {<<: *frames, name: c-flood, segment-list: [{name: direct, segments: ["fc00:0:3:2b::"]}]}

layer2:
  bridge:
    - id: 10
      port: [ce0]
      peer:
        - {source-address: "2001:db8:ff::2", unicast-policy: b-unicast, flood-policy: b-flood}
        - {source-address: "2001:db8:ff::3", unicast-policy: c-unicast, flood-policy: c-flood}
