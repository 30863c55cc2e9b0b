"""AR(1)-GARCH(1,1) with Student's t from `arch`, fitted once and then filtered forward."""

import numpy as np
from arch import arch_model

from ebbwatch.models.forecast.protocol import QUANTILES, Floats


def garch_forecasts(values: Floats, split: int) -> Floats:
    """Forecasts of values[split:], from log changes, or from plain ones if the series reaches zero."""
    positive = values.min() > 0
    levels = np.log(values) if positive else values
    model = arch_model(100 * np.diff(levels), mean="ar", lags=1, dist="t", rescale=False)
    fit = model.fit(last_obs=split - 1, disp="off", show_warning=False)
    ahead = fit.forecast(start=split - 2, reindex=False)
    shocks = np.r_[0, model.distribution.ppf(np.array(QUANTILES), [fit.params["nu"]])]
    changes = ahead.mean.to_numpy()[:-1] + np.sqrt(ahead.variance.to_numpy()[:-1]) * shocks
    forecasts: Floats = levels[split - 1 : -1, None] + changes / 100
    return np.exp(forecasts) if positive else forecasts
