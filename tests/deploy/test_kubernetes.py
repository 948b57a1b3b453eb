# SPDX-License-Identifier: Apache-2.0
"""The image and the manifests. podman stands in for the kubelet; there is no API server."""
import itertools
import json
import shutil
import tempfile

import pytest
import yaml

from support.chain import DEMO, SERVER, Chain
from support.debian import MINIMAL
from support.lab import ROOT, run, wait_until
from support.traffic import numbered_datagrams, transfer

MANIFESTS = ROOT / "deploy/kubernetes"


def rendered(folder, *options):
    shutil.copytree(MANIFESTS, folder)
    settings = folder / "kustomization.yaml"
    for name in options:
        settings.write_text(settings.read_text().replace(f"# - {name}", f"- {name}"))
    return {each["kind"]: each for each in yaml.safe_load_all(run("kubectl", "kustomize", folder).stdout)}


@pytest.fixture(scope="module")
def podman(new_lab):
    with new_lab() as lab:
        storage = ["--root", lab.folder / "images", "--runroot", lab.enter_context(tempfile.TemporaryDirectory()),
                   "--storage-driver", "vfs"]
        lab.callback(shutil.rmtree, lab.folder / "images")
        base = run("buildah", *storage, "from", "scratch").stdout.strip()
        run("buildah", *storage, "add", base, MINIMAL, "/")
        run("buildah", *storage, "commit", "--rm", base, "minimal", timeout=600)
        run("buildah", *storage, "build", "--isolation", "chroot", "--pull-never", "--build-arg", "BASE=localhost/minimal",
            "--tag", "srv6ctl:0.1.0", ROOT, timeout=900)
        options = [*storage, "--runtime", "runc", "--cgroup-manager", "cgroupfs", "--events-backend", "file", "--tmpdir",
                   lab.folder / "tmp"]
        yield lambda *words, **more: run("podman", *options, *words, **more)


class Kubelet:
    """Runs a pod's containers on a node as their manifest says."""

    def __init__(self, podman, node, name, config_map):
        self.podman, self.node, self.name, self.versions = podman, node, name, itertools.count()
        self.host = node.lab.folder / f"host-{name}"
        (bpffs := self.host / "sys/fs/bpf").mkdir(parents=True)
        run("mount", "-t", "bpf", "bpf", bpffs)
        node.lab.callback(run, "umount", bpffs)
        node.lab.callback(self.stop)
        (self.host / "config").mkdir()
        self.publish(config_map["data"])

    def publish(self, files):
        folder, version = self.host / "config", f"..{next(self.versions)}"
        (folder / version).mkdir()
        for name, text in files.items():
            (folder / version / name).write_text(text)
        (folder / "..data_tmp").symlink_to(version)
        (folder / "..data_tmp").rename(folder / "..data")
        for name in files:
            if not (folder / name).is_symlink():
                (folder / name).symlink_to(f"..data/{name}")

    def arguments(self, pod, container):
        assert pod["hostNetwork"]
        security, volumes = container["securityContext"], {volume["name"]: volume for volume in pod["volumes"]}
        assert not security.get("privileged") and security["readOnlyRootFilesystem"] and not security["allowPrivilegeEscalation"]
        words = ["--network", f"ns:/run/netns/{self.node.name}", "--read-only", "--security-opt", "no-new-privileges",
                 "--user", security["runAsUser"], "--ulimit", "nofile=1024:1024", "--ulimit", "nproc=1024:1024"]
        words += [f"--cap-{verb}={name}" for verb in ("drop", "add") for name in security["capabilities"][verb]]
        for mount in container["volumeMounts"]:
            source = self.host / volumes[mount["name"]].get("hostPath", {"path": "/config"})["path"][1:]
            source.mkdir(parents=True, exist_ok=True)
            words += ["--volume", f"{source}:{mount['mountPath']}:{'ro' if mount.get('readOnly') else 'rw'}"]
        if "command" in container:
            words += ["--entrypoint", json.dumps(container["command"])]
        fields, arguments = {"spec.nodeName": self.name, "status.podIP": "127.0.0.1"}, container.get("args", [])
        for variable in container.get("env", []):
            value = fields[variable["valueFrom"]["fieldRef"]["fieldPath"]]
            arguments = [argument.replace(f"$({variable['name']})", value) for argument in arguments]
        return [*words, "--pull", "never", container["image"], *arguments]

    def start(self, daemon_set):
        pod = daemon_set["spec"]["template"]["spec"]
        for container in pod.get("initContainers", []):
            self.podman("run", "--rm", *self.arguments(pod, container))
        [container] = pod["containers"]
        self.port = container["ports"][0]["containerPort"]
        self.podman("run", "--detach", "--name", self.node.name, *self.arguments(pod, container))
        try:
            for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
                wait_until(lambda: self.get(container[probe]["httpGet"]["path"]), 30)
        finally:
            print(self.podman("logs", self.node.name))

    def stop(self):
        self.podman("rm", "--force", "--ignore", self.node.name)

    def get(self, path):
        return self.node.run("curl", "-s", "--fail", "--noproxy", "*", f"http://127.0.0.1:{self.port}{path}", check=False).stdout

    def ctl(self, *words):
        return self.podman("exec", self.node.name, "srv6ctl", *words).stdout


def start_firewall_pod(lab, podman, proxy, suffix):
    """As a CNI plugin would: veths with names of their own, and aliases that name the pod."""
    pod = lab.namespace("pod").forward()
    for side in ("west", "east"):
        proxy.cable(f"veth{suffix}{side[0]}", pod, side)
        proxy.ip(f"link set veth{suffix}{side[0]} alias default/firewall-{suffix}/{side}")
    proxy.ip(f"address add 203.0.113.1/30 dev veth{suffix}w\naddress add 203.0.113.5/30 dev veth{suffix}e")
    pod.ip((DEMO / "firewall.ip").read_text())
    lab.callback(podman, "rm", "--force", "--ignore", "--time", "0", pod.name)
    podman("run", "--detach", "--name", pod.name, "--network", f"ns:/run/netns/{pod.name}", "--cap-add", "NET_ADMIN",
           "--ulimit", "nofile=1024:1024", "--ulimit", "nproc=1024:1024", "--volume", f"{DEMO}:/rules:ro", "--pull", "never",
           "localhost/minimal", "sh", "-c", "nft -f /rules/firewall.nft && exec sleep 600")
    wait_until(lambda: "policy drop" in pod.run("nft", "list", "ruleset").stdout, 30)
    return pod


def test_the_image_is_small(podman):
    assert int(podman("image", "inspect", "--format", "{{.Size}}", "srv6ctl:0.1.0").stdout) < 40e6


def test_the_pod_monitor_is_an_option(tmp_path):
    assert set(rendered(tmp_path / "plain")) == {"Namespace", "DaemonSet", "ConfigMap"}
    objects = rendered(tmp_path / "monitored", "pod-monitor.yaml")
    monitor, pod = objects["PodMonitor"]["spec"], objects["DaemonSet"]["spec"]["template"]
    assert monitor["selector"]["matchLabels"] == pod["metadata"]["labels"]
    assert monitor["podMetricsEndpoints"][0]["port"] == pod["spec"]["containers"][0]["ports"][0]["name"]


def test_three_agents_and_a_firewall_pod(lab, podman):
    chain, objects = Chain(lab), rendered(lab.folder / "manifests")
    chain.proxy.ip("link delete svc0\nlink delete svc1")
    kubelets = {name: Kubelet(podman, node, name, objects["ConfigMap"]) for name, node in chain.routers.items()}
    for kubelet in kubelets.values():
        kubelet.start(objects["DaemonSet"])
    proxy = kubelets["proxy"]
    assert "interface-down" in proxy.ctl("show", "services")

    for suffix in ("a1b2", "c3d4"):
        pod = start_firewall_pod(lab, podman, chain.proxy, suffix)
        wait_until(lambda: chain.client.pings(SERVER[4]), 20)
        transfer(chain.client, chain.server, SERVER[4])
        assert not chain.server.pings("192.0.2.2")
        assert "packets 0" not in pod.run("nft", "list", "ruleset").stdout.split("established")[1][:30]
        if suffix == "a1b2":
            podman("rm", "--force", "--time", "0", pod.name)
            pod.ip("link delete west\nlink delete east")

    # A bad config, then a rolling update on top of it, under a numbered stream.
    files = objects["ConfigMap"]["data"]
    with numbered_datagrams(chain.client, chain.server, SERVER[4]):
        proxy.publish(files | {"proxy.yaml": files["proxy.yaml"].replace("locators:", "locatros:")})
        wait_until(lambda: "srv6ctl_config_source_error 1" in proxy.get("/metrics"))
        for kubelet in kubelets.values():
            kubelet.stop()
            kubelet.start(objects["DaemonSet"])
        assert "/etc/srv6ctl/proxy.yaml:3:3: unknown name 'locatros'" in proxy.ctl("status")
        proxy.publish(files | {"common.yaml": files["common.yaml"].replace("enable: true}", "enable: true, anycast: true}")})
        wait_until(lambda: json.loads(proxy.ctl("show", "locators", "-o", "json"))[0]["anycast"])
    assert "warning" not in json.loads(proxy.ctl("status", "-o", "json"))

    cleaning = json.loads(lab.namespace("offline").run(
        "kubectl", "patch", "--local", "-f", "-", "--type", "json", "--patch-file", MANIFESTS / "clean-up.yaml", "-o", "json",
        input=json.dumps(objects["DaemonSet"])).stdout)
    for kubelet in kubelets.values():
        kubelet.stop()
        kubelet.start(cleaning)
        kubelet.stop()
        assert list((kubelet.host / "sys/fs/bpf/srv6ctl").iterdir()) == []
        assert "srv6ctl" not in kubelet.node.run("ip", "link").stdout
        assert not (kubelet.host / "var/lib/srv6ctl/config.jsonl").exists()
    assert not chain.client.pings(SERVER[4])
