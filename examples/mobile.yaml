# A gateway between base stations that speak GTP-U and an SRv6 core (RFC 9433).
dataplane:
  interface: [ran0, core0]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::1"
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}
        function-length: 8 # leaves 72 bits: an IPv4 address and Args.Mob.Session
        static:
          local-sids:
            sid:
              - function: 0x4e # downlink, to an IPv4 base station
                end-behavior-type: End.M.GTP4.E
                end-m-gtp4-e: {source-offset: 64}
              - function: 0x6e # downlink, to an IPv6 one
                end-behavior-type: End.M.GTP6.E
                end-m-gtp6-e: {source-address: "2001:db8:ff::1"}
              - function: 0x6d # uplink, from an IPv6 one
                end-behavior-type: End.M.GTP6.Di
                end-m-gtp6-di: {policy-name: uplink6, argument-offset: 56}
              - function: 0x11 # each group gets the Mbit/s that the SID's argument names
                end-behavior-type: End.Limit
                end-limit: {group-length: 16, rate-length: 16, rate-unit: 1000}

policies:
  policy:
    - name: uplink4
      headend-behavior: H.M.GTP4.D
      h-m-gtp4-d: {source-prefix: "2001:db8:ff:4::/64"}
      segment-list: [{name: direct, segments: ["fc00:0:2:4e00::"]}]
    - name: uplink6
      segment-list: [{name: direct, segments: ["fc00:0:2:6e00::"]}]

steering:
  rule:
    - {name: anchor, destination: 198.51.100.0/24, policy: uplink4}
