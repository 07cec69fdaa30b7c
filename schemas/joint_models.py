"""Settings of the joint models, which see a portfolio's members."""

from schemas.models import ModelSection


class Covariance(ModelSection, frozen=True, tag="covariance"):
    window: int = 250


JointModelSettings = Covariance
