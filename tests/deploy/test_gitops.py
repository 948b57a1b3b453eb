# SPDX-License-Identifier: Apache-2.0
"""The pre-commit hooks, and the steps of the example workflow."""
import os
import shutil

import pytest
import yaml

from support.lab import ROOT, SRV6CTL, run


@pytest.fixture
def repository(tmp_path):
    shutil.copytree(ROOT / "deploy/kubernetes/fleet", tmp_path / "work/fleet")
    run("git", "init", tmp_path / "work")
    return tmp_path / "work"


def run_in(repository, *words):
    return run(*words, cwd=repository, check=False, env={
        **os.environ, "PATH": f"{SRV6CTL.parent}:{os.environ['PATH']}", "PRE_COMMIT_HOME": str(repository.parent / "cache"),
        "GITHUB_STEP_SUMMARY": str(repository.parent / "summary")})


def edit(repository, old, new):
    path = repository / "fleet/nodes/headend.yaml"
    path.write_text(path.read_text().replace(old, new))


def test_the_pre_commit_hooks(repository):
    hooks = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    hooks[1]["files"] = "^single/"
    (repository / ".pre-commit-config.yaml").write_text(yaml.safe_dump({"repos": [{"repo": "local", "hooks": hooks}]}))
    shutil.copytree(ROOT / "examples/services", repository / "single")
    run_in(repository, "git", "add", ".")
    assert run_in(repository, "pre-commit", "run", "--all-files").stdout.count("Passed") == 2
    edit(repository, "2:ad::", "2:ae::")
    (repository / "single/static.yaml").write_text("srv7: {}")
    report = run_in(repository, "pre-commit", "run", "--all-files").stdout
    assert report.count("Failed") == 2 and "is no SID there" in report and "single/static.yaml:1:1" in report


def test_the_workflow(repository):
    steps = {step.get("name"): step.get("run") for step in
             yaml.safe_load((ROOT / "deploy/gitops/workflow.yaml").read_text())["jobs"]["check"]["steps"]}
    shutil.copytree(repository / "fleet", repository / "base/fleet")
    edit(repository, "ff::1", "ff::9")
    assert [run_in(repository, "sh", "-ec", steps[name]).returncode for name in ("Validate", "Summarize")] == [0, 0]
    summary = (repository.parent / "summary").read_text()
    assert "node headend" in summary and "2001:db8:ff::1 -> 2001:db8:ff::9" in summary and "```mermaid\nflowchart" in summary
    edit(repository, "2:ad::", "2:ae::")
    failed = run_in(repository, "sh", "-ec", steps["Validate"])
    assert failed.returncode == 3 and failed.stdout.startswith("::error file=fleet/nodes/headend.yaml,line=19,col=")
