"""From ocean-bottom noise records to the anisotropy of the plate beneath.

The science is in the subpackages, each imported by name: ``noise``, ``dispersion``, ``profile``,
``elastic`` and so on. ``seawaves.workflow.run`` runs a YAML config.
"""

from seawaves.errors import ComputationError, DataWarning, InputError

__version__ = "0.1.0"
__all__ = ["ComputationError", "DataWarning", "InputError", "__version__"]
