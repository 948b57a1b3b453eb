# A triangle, and two lists that the node paris computes in it.
networks:
  network:
    - network-id: core
      network-types: {l3-unicast-topology: {}, te-topology: {}}
      node:
        - node-id: paris
          l3-node-attributes:
            srv6: {locator: "fc00:0:1::/48", end-sid: "fc00:0:1:1::"}
        - node-id: lyon
          l3-node-attributes:
            srv6: {locator: "fc00:0:2::/48", end-sid: "fc00:0:2:1::"}
            service: [{name: firewall, sid: "fc00:0:2:ad::"}]
        - node-id: milan
          l3-node-attributes:
            srv6: {locator: "fc00:0:3::/48", end-sid: "fc00:0:3:1::"}
      link:
        - link-id: paris-lyon
          source: {source-node: paris}
          destination: {dest-node: lyon}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:1:e2::"}}
          te: {te-link-attributes: {te-delay-metric: 2000}}
        - link-id: lyon-paris
          source: {source-node: lyon}
          destination: {dest-node: paris}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:2:e1::"}}
          te: {te-link-attributes: {te-delay-metric: 2000}}
        - link-id: lyon-milan
          source: {source-node: lyon}
          destination: {dest-node: milan}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:2:e3::"}}
          te: {te-link-attributes: {te-delay-metric: 2500}}
        - link-id: milan-lyon
          source: {source-node: milan}
          destination: {dest-node: lyon}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:3:e2::"}}
          te: {te-link-attributes: {te-delay-metric: 2500}}
        - link-id: paris-milan
          source: {source-node: paris}
          destination: {dest-node: milan}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:1:e3::"}}
          te: {te-link-attributes: {te-delay-metric: 9000, te-srlgs: {value: 7}}}
        - link-id: milan-paris
          source: {source-node: milan}
          destination: {dest-node: paris}
          l3-link-attributes: {metric1: 10, srv6: {end-x-sid: "fc00:0:3:e1::"}}
          te: {te-link-attributes: {te-delay-metric: 9000, te-srlgs: {value: 7}}}

dataplane:
  interface: [ce0, "core*"]
srv6:
  enable: true
  encapsulation: {source-address: "fc00:0:1::1"}
  locators:
    locator:
      - {name: main, enable: true, prefix: {address: "fc00:0:1::", length: 48}}
policies:
  policy:
    - name: fast
      segment-list:
        - {name: main, computed: {destination: milan, metric: delay, last-segment: "fc00:0:3:46::"}}
    - name: checked
      segment-list:
        - {name: main, computed: {destination: milan, via: [firewall], last-segment: "fc00:0:3:46::"}}
steering:
  rule:
    - {name: voice, destination: 198.51.100.0/24, dscp: 46, policy: fast}
    - {name: rest, destination: 198.51.100.0/24, policy: checked}
