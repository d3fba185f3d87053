"""Exact moments of univariate and multivariate GARCH models."""

from garchmoments.errors import (
    DataError,
    GarchError,
    GarchWarning,
    MissingExtra,
    MomentDoesNotExist,
    NoClosedForm,
    ParameterError,
    TooLarge,
    Undecided,
)
from garchmoments.models.agarch import AGARCH
from garchmoments.models.aparch import APARCH
from garchmoments.models.base import Model
from garchmoments.models.bekk import BEKK
from garchmoments.models.ccc import CCC
from garchmoments.models.diagonal_vec import DiagonalVEC
from garchmoments.models.dynamic_correlation import DCC, VC, HadamardDCC
from garchmoments.models.eccc import ECCC
from garchmoments.models.factor import FactorGARCH, OrthogonalGARCH
from garchmoments.models.files import load_model, model_from_dict, model_to_dict, save_model
from garchmoments.models.fractional import FIAGARCH, FIAPARCH, FIGARCH
from garchmoments.models.garch import GARCH
from garchmoments.models.gjr import GJR
from garchmoments.models.innovations import Elliptical, Normal, StudentT
from garchmoments.models.vec import VEC
from garchmoments.moments.quantities import E, eps, h, portfolio
from garchmoments.parser import parse
