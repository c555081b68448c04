"""What the report says of the `site` block of the `refraction` section."""

import pandas as pd

from seawaves.tomography.refraction.site_analysis import SiteAnalysis
from seawaves.workflow.stage import Picture


def site_tables(site: SiteAnalysis) -> dict[str, pd.DataFrame]:
    """Return the report's tables, by title."""
    tables = {f"Reduced {site.settings.phase} times by azimuth": site.times.table.reset_index()}
    if site.shear_times is not None:
        tables["Reduced S times by azimuth"] = site.shear_times.table.reset_index()
    if site.best is not None:
        tables["The tensor (km²/s²)"] = site.tensor_table.reset_index()
    if site.olivine_fraction is not None:
        tables["Aligned olivine"] = pd.DataFrame({"fraction": [site.olivine_fraction]})
    return tables


def site_pictures(site: SiteAnalysis) -> list[Picture]:
    """Return the report's figures."""
    from seawaves.plot import body_waves

    nearest_km, farthest_km = site.settings.range_km
    caption = f"Reduced {site.settings.phase} times at {nearest_km:g} to {farthest_km:g} km."
    pictures = [Picture("site", caption, body_waves.plot_azimuthal_times(site.times))]
    if site.record_section is not None:
        records = body_waves.plot_record_section(site.record_section)
        pictures.append(Picture("records", "WKBJ seismograms of the starting model.", records))
    if site.cracks is not None:
        labels = ("Crack density", "Aspect ratio", "Allowed")
        cracks = body_waves.plot_map(site.cracks, labels, logarithmic=True)
        pictures.append(Picture("cracks", "Wet cracks that fit B, C and E.", cracks))
    return pictures
