"""The same model in `arch`."""

from arch import arch_model

from tests.support.data import sp500_returns


def percent_returns(start=2000, days=1000):
    return 100 * sp500_returns().to_numpy()[start : start + days]


def in_arch(spec, values):
    p, o, q = spec.orders
    volatility, shape = "EGARCH" if spec.logarithmic else "GARCH", spec.shape.replace("-", "")
    return arch_model(values, vol=volatility, p=p, o=o, q=q, dist=shape, rescale=False)
