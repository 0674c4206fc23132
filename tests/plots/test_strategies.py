import numpy as np
import pytest

import epicore as ec
from epicore.plots.charts import hv
from epicore.plots.files._save import render


def test_each_strategy_is_a_line_with_its_intervals_best_first():
    options = {"strategies": ["random", "degree"], "doses": [3, 9], "seed": 1, "progress": False}
    comparison = ec.compare_strategies(ec.networks.karate_club(), ec.Model("SIR", transmission=0.2), **options)
    plot, rows = comparison.plot(), comparison.table.query("strategy == 'degree'")
    lines, bars = plot.traverse(specs=[hv.Curve]), plot.traverse(specs=[hv.ErrorBars])[0].dframe().to_numpy(float)
    assert [line.label for line in lines] == ["Degree", "Random"]
    np.testing.assert_allclose(lines[0].dframe().to_numpy(float), rows[["doses", "averted"]])
    np.testing.assert_allclose(bars[:, 1] - bars[:, 2], rows["low"])
    np.testing.assert_allclose(bars[:, 1] + bars[:, 3], rows["high"])
    assert b"Cases averted" in render(plot, "svg")
    with pytest.raises(ValueError, match="result of compare_strategies"):
        ec.plots.strategies(comparison.table)
