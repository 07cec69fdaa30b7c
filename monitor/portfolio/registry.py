"""Builds the joint model that a `[portfolios.NAME.models.NAME]` table describes."""

from monitor.models.base import Model, Target
from monitor.portfolio.covariance import EwmaCovariance, SampleCovariance
from monitor.portfolio.dcc_dependence import DccDependence
from monitor.portfolio.two_stage import TwoStageModel
from monitor.portfolio.vine_dependence import VineDependence
from schemas.joint_models import Covariance, Dcc, JointModelSettings


def build_joint_model(settings: JointModelSettings, target: Target) -> Model:
    if isinstance(settings, Covariance):
        if settings.estimator == "ewma":
            return EwmaCovariance(settings.decay, settings.warmup, target)
        return SampleCovariance(settings.window, target)
    if isinstance(settings, Dcc):
        return TwoStageModel(settings, target, DccDependence(settings, target))
    return TwoStageModel(settings, target, VineDependence(settings, target))
