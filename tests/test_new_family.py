"""The guide's two files are all that a new family needs."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
USE = """
import garchmoments as gm, simulate, new_model
gm.QGARCH = new_model.QGARCH
import new_kernel

fields = {"omega": 0.1, "alpha": 0.1, "gamma": -0.1, "beta": 0.8}
model = gm.model_from_dict({"family": "QGARCH"} | fields)
# The same recursion, with the square completed.
twin = gm.AGARCH(omega=0.075, alpha=0.1, gamma=0.5, beta=0.8)
assert gm.kurtosis(model) == gm.kurtosis(twin)
assert simulate.check(gm.CCC(margins=[model, model], corr=0.5), rng=1).passed
returns = simulate.sample(model, 5000, rng=1).eps[0]
assert simulate.check_sample(model, returns).passed
fits = [simulate.fit(returns, family) for family in (gm.QGARCH, gm.AGARCH)]
assert abs(fits[0].loglik - fits[1].loglik) < 1e-6
"""


def test_the_guide(tmp_path):
    guide = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    files = re.findall(r"^```py title=.*?\n(.*?)^```", guide, re.MULTILINE | re.DOTALL)
    for name, code in zip(("new_model", "new_kernel"), files, strict=True):
        (tmp_path / f"{name}.py").write_text(code, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
