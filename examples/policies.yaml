# A headend at the edge of the domain: preferences, weights, conditions, a binding SID and filters.
dataplane:
  interface:
    - {name: "core*"}
    - {name: ce0, external: true}
  security:
    sid-space: ["fc00::/24"]
    internal-source: ["2001:db8:ff::/48"]

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::1"
    traffic-class: {propagate: true}
  locators:
    locator:
      - {name: main, enable: true, prefix: {address: "fc00:0:1::", length: 48}}

policies:
  policy:
    - name: low-latency
      binding-sid: {locator: main, function: 0xb1}
      segment-list:
        - {name: north, preference: 200, weight: 3, segments: ["fc00:0:2:1::", "fc00:0:9:46::"]}
        - {name: south, preference: 200, weight: 1, segments: ["fc00:0:3:1::", "fc00:0:9:46::"]}
        - {name: last-resort, preference: 10, segments: ["fc00:0:9:46::"]}
    - name: best-effort
      on-failure: native
      segment-list: [{name: direct, segments: ["fc00:0:9:46::"]}]

steering:
  rule:
    - {name: voice, destination: 198.51.100.0/24, dscp: 46, policy: low-latency}
    - {name: sip, destination: 198.51.100.0/24, protocol: udp, destination-port: 5060-5061, policy: low-latency}
    - {name: the-rest, destination: 198.51.100.0/24, policy: best-effort}
