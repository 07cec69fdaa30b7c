"""From settings to a joint model."""

from monitor.models.base import Model, Target
from monitor.portfolio.covariance import EwmaCovariance, SampleCovariance
from schemas.joint_models import Covariance, JointModelSettings


def build_joint_model(settings: JointModelSettings, target: Target) -> Model:
    assert isinstance(settings, Covariance)
    if settings.estimator == "ewma":
        return EwmaCovariance(settings.decay, target)
    return SampleCovariance(settings.window, target)
