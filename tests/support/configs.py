# SPDX-License-Identifier: Apache-2.0
"""Pieces of config for the node of support.wire."""
from support.packets import SOURCE
from support.wire import TABLE, far_address, far_mac


def sid(function, behavior, container=None, **parameters):
    entry = {"function": function, "end-behavior-type": behavior}
    if parameters:
        entry[container or behavior.lower().replace(".", "-")] = dashed(parameters)
    return entry


def dashed(fields):
    return {name.replace("_", "-"): value for name, value in fields.items() if value is not None}


def path(port, family=6, **fields):
    return dashed({"interface": port, "next_hop": far_address(port, family), **fields})


END = sid(1, "End")
END_X = sid(2, "End.X", paths={"path": [path("cust")]})
END_DT4 = sid(4, "End.DT4", lookup_table_ipv4=TABLE)
END_DT6 = sid(6, "End.DT6", lookup_table_ipv6=TABLE)
END_DT46 = sid(0x46, "End.DT46", lookup_table_ipv4=TABLE, lookup_table_ipv6=TABLE)


def locator(*sids, name="main", address="5f00:1:a::", length=48, **fields):
    return {"name": name, "enable": True, "prefix": {"address": address, "length": length},
            "static": {"local-sids": {"sid": list(sids)}}, **dashed(fields)}


def srv6(*sids, locators=None, **encapsulation):
    return {"srv6": {"enable": True, "encapsulation": {"source-address": SOURCE, **dashed(encapsulation)},
                     "locators": {"locator": locators or [locator(*sids)]}}}


def service(name="fw", function=0xad, behaviour="dynamic-proxy", admin="up", **fields):
    fields = dashed({"out_interface_name": "out", "in_interface_name": "back", "next_hop": far_mac("out"), **fields})
    container = "masquerading-proxy" if behaviour.startswith("Masq") else behaviour
    return {"name": name, "sid-binding": {"srv6": dashed({"locator": "main", "function": function})},
            "service-programming-info": {
                "behaviour": behaviour, "dataplane": "srv6", "service-name": name, "service-type": "firewall",
                "service-variant": "test", "service-instance": 1, "admin-status": admin,
                "sr-services": {behaviour: fields} if behaviour == "sr-aware" else {"service-proxy": {container: fields}}}}


def static_service(segments, inner="IPv4", source=None, **fields):
    if inner == "Ethernet":
        fields["next_hop"] = None
    return service(behaviour="static-proxy", inner_packet_type=inner,
                   packet_cache_info=dashed({"srv6_sids": segments, "ipv6_source_address": source}), **fields)


def instance(number, out, back, **fields):
    return dashed({"id": number, "out_interface_name": out, "in_interface_name": back, **fields})


def services(*programs):
    return {"service-programming": {"service-program": list(programs)}}


def policy(name, *lists, behavior="H.Encaps", **fields):
    """Each list is its segments, or the fields of a segment-list."""
    entries = [each if isinstance(each, dict) else {"segments": each} for each in lists]
    return {"name": name, "headend-behavior": behavior, **dashed(fields),
            "segment-list": [{"name": f"list{i}", **entry} for i, entry in enumerate(entries)]}


def steering(policies, rules):
    return {"policies": {"policy": policies},
            "steering": {"rule": [{"name": f"rule{i}", **dashed(rule)} for i, rule in enumerate(rules)]}}


def steer_customers(*lists, **fields):
    return steering([policy("p", *lists, **fields)],
                    [{"destination": prefix, "policy": "p"} for prefix in ("172.16.0.0/16", "2001:db8:16::/48")])
