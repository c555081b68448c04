"""Body waves: teleseismic delays and tomography, and active-source refraction."""

from seawaves.grids import Grid
from seawaves.io.bathymetry import read_bathymetry, read_line_depths
from seawaves.io.body_waves import read_crust, read_delays, read_picks, read_splitting, read_velocity_profile
from seawaves.io.record_sections import read_record_section
from seawaves.tomography.refraction.anomaly import vp_anomaly
from seawaves.tomography.refraction.averages import anisotropy_is_significant
from seawaves.tomography.refraction.binning import binned
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.image import RefractionImage, invert_refraction
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.line import SurveyLine
from seawaves.tomography.refraction.model import RefractionModel
from seawaves.tomography.refraction.problem import RefractionProblem, refraction_problem
from seawaves.tomography.refraction.rays import Medium, RayPaths, Surface
from seawaves.tomography.refraction.record_comparison import RecordComparison, compare_records
from seawaves.tomography.refraction.settings import Flow, Mask, RefractionSettings
from seawaves.tomography.refraction.site import (
    AzimuthalTimes,
    Backus,
    allowed_cracks,
    fit_azimuthal_times,
    reduced_times_s,
)
from seawaves.tomography.refraction.site_analysis import SiteAnalysis, analyse_site, start_under
from seawaves.tomography.refraction.site_harmonics import azimuthal_orders
from seawaves.tomography.refraction.site_settings import ComparisonSettings, SiteSettings
from seawaves.tomography.refraction.start import start_from_tensors
from seawaves.tomography.refraction.survey import Survey
from seawaves.tomography.teleseismic.delays import Arrivals, DelaySettings, measure_delays
from seawaves.tomography.teleseismic.domain_sampling import sample_domains
from seawaves.tomography.teleseismic.domain_search import (
    DomainSearch,
    f_limit,
    invert_with_best_domain,
    search_domain,
)
from seawaves.tomography.teleseismic.domains import Domain, predict_splitting
from seawaves.tomography.teleseismic.image import teleseismic_image
from seawaves.tomography.teleseismic.inversion import invert_teleseismic
from seawaves.tomography.teleseismic.preparation import teleseismic_problem
from seawaves.tomography.teleseismic.problem import TeleseismicProblem
from seawaves.tomography.teleseismic.settings import TeleseismicSettings
from seawaves.tomography.teleseismic.slopes import DelaySlopes, delay_slopes
from seawaves.tomography.teleseismic.squeezing import DepthLimits, SqueezeSweep, sweep_squeezing
from seawaves.tomography.teleseismic.tomogram import Tomogram
from seawaves.tomography.teleseismic.upgoing import Legs, Rays
from seawaves.tomography.teleseismic.vp_vs import vp_vs_image
from seawaves.tomography.teleseismic.york import Line, s_against_p, york_fit
from seawaves.waveforms import index_events, read_event

__all__ = [
    "Arrivals",
    "AzimuthalTimes",
    "Backus",
    "ComparisonSettings",
    "DelaySettings",
    "DelaySlopes",
    "DepthLimits",
    "Domain",
    "DomainSearch",
    "Flow",
    "Grid",
    "Layered",
    "Legs",
    "Line",
    "Mask",
    "Medium",
    "RayPaths",
    "Rays",
    "RecordComparison",
    "RefractionImage",
    "RefractionModel",
    "RefractionProblem",
    "RefractionSettings",
    "SiteAnalysis",
    "SiteSettings",
    "SqueezeSweep",
    "Surface",
    "Survey",
    "SurveyLine",
    "TeleseismicProblem",
    "TeleseismicSettings",
    "Tomogram",
    "Traced",
    "allowed_cracks",
    "analyse_site",
    "anisotropy_is_significant",
    "azimuthal_orders",
    "binned",
    "compare_records",
    "delay_slopes",
    "f_limit",
    "fit_azimuthal_times",
    "index_events",
    "invert_refraction",
    "invert_teleseismic",
    "invert_with_best_domain",
    "measure_delays",
    "predict_splitting",
    "read_bathymetry",
    "read_crust",
    "read_delays",
    "read_event",
    "read_line_depths",
    "read_picks",
    "read_record_section",
    "read_splitting",
    "read_velocity_profile",
    "reduced_times_s",
    "refraction_problem",
    "s_against_p",
    "sample_domains",
    "search_domain",
    "start_from_tensors",
    "start_under",
    "sweep_squeezing",
    "teleseismic_image",
    "teleseismic_problem",
    "vp_anomaly",
    "vp_vs_image",
    "york_fit",
]
