"""The weather at a plant."""

from __future__ import annotations

from hybrid_dae.language.component import Component
from hybrid_dae.language.declarations import Parameter


class Site(Component):
    """The slots that a weather file fills, for other components to bind to. It has no equations.

    The beam is the direct normal irradiance times the unit vector to the sun, so any plane can take its own share.
    Source: the weather file. Valid for one place; the defaults are a dark, mild night with a breeze.
    """

    wind_speed = Parameter(5.0, "m/s", "Wind speed at `wind_height`", min=0)
    wind_height = Parameter(10.0, "m", "Height at which the wind was measured", min=0.1)
    air_temperature = Parameter(288.15, "K", "Air temperature", min=150)
    ghi = Parameter(0.0, "W/m^2", "Global horizontal irradiance")
    dhi = Parameter(0.0, "W/m^2", "Diffuse horizontal irradiance")
    beam_east = Parameter(0.0, "W/m^2", "Eastward part of the beam")
    beam_north = Parameter(0.0, "W/m^2", "Northward part of the beam")
    beam_up = Parameter(0.0, "W/m^2", "Upward part of the beam")
