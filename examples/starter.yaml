# A starter config: this node sends one prefix to a tail end, and is a tail end itself.
# Check it with `srv6ctl validate -f FILE` and `srv6ctl doctor -f FILE`, then `srv6ctl apply -f FILE`.
# Addresses and routes stay the kernel's: the node needs a route to each first segment.

dataplane:
  interface: [eth0, eth1]                 # where packets come in; globs work too

srv6:
  enable: true
  encapsulation:
    source-address: "2001:db8:ff::1"      # an address of this node, for outer headers
  locators:
    locator:
      - name: main
        enable: true
        prefix: {address: "fc00:0:1::", length: 48}   # other nodes must route this here
        static:
          local-sids:
            sid:
              - function: 0x1             # fc00:0:1:1:: sends on to the next segment
                end-behavior-type: End
              - function: 0x46            # fc00:0:1:46:: decapsulates, and routes in the main table
                end-behavior-type: End.DT46
                end-dt46: {lookup-table-ipv4: 254, lookup-table-ipv6: 254}

policies:
  policy:
    - name: to-site-b
      segment-list:
        - name: direct
          segments: ["fc00:0:2:46::"]     # in the order of travel; quote what ends in ::

steering:
  rule:
    - {name: site-b, destination: 198.51.100.0/24, policy: to-site-b}
