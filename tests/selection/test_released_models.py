"""Models that a release saved or pickled still predict what they did."""

import pickle

import numpy as np
import pytest

import dcbench
from tests.support import FIXTURES, read_rows

TRIAL = FIXTURES / "format2" / "trial.csv"
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")  # its version


def numbers(file):
    return [float(text) for row in read_rows(file) for text in row.values() if text[:1].isdigit()]


@pytest.mark.parametrize(
    "model", sorted(FIXTURES.glob("format*/*_model")), ids=lambda path: path.name
)
def test_a_saved_model(work, model):
    work.call("predict", model, TRIAL, "--out", "now.csv")
    then = read_rows(model.with_name(model.name.replace("model", "predictions.csv")))
    for old, new in zip(then, read_rows("now.csv"), strict=True):
        assert float(new["prediction"]) == pytest.approx(float(old["prediction"]), rel=1e-12)


def test_saved_survival_curves(work):
    folder = FIXTURES / "format3"
    work.call("predict", folder / "cox_model", TRIAL, "--times", "365,1000", "--out", "now.csv")
    assert numbers("now.csv") == pytest.approx(numbers(folder / "cox_survival.csv"), rel=1e-12)


@pytest.mark.parametrize("release", ["format2", "format3"])
def test_pickled_fits(release):
    saved = pickle.loads((FIXTURES / release / "fitted.pickle").read_bytes())
    X = np.array(saved["X"])
    for name, fitted in saved["fitted"].items():
        expected = saved["predictions"][name]
        if name != "classifier":
            expected = pytest.approx(expected, rel=1e-12)
        assert fitted.predict(X).tolist() == expected
    if "survival" in saved:
        curves = saved["fitted"]["cox"].survival(X, times=[0.5, 1])
        np.testing.assert_allclose(curves, saved["survival"], rtol=1e-12)


def test_a_pickled_result_and_stop():
    saved = pickle.loads((FIXTURES / "format3" / "fitted.pickle").read_bytes())
    assert saved["result"].status in repr(saved["result"])
    assert saved["stops"] == [dcbench.Stop(), dcbench.Stop(tol=1e-8, max_iter=7)]
