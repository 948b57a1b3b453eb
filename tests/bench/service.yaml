    - name: s{function}
      sid-binding: {binding}
      service-programming-info:
        behaviour: {behaviour}
        dataplane: {dataplane}
        service-name: s{function}
        service-type: firewall
        service-variant: none
        service-instance: 1
        admin-status: up
        sr-services:
          service-proxy:
            {container}:
              out-interface-name: svc0
              in-interface-name: {port}
              next-hop-address: "2001:db8:3::2"
              {parameter}
