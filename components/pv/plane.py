"""Irradiance on a tilted plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import casadi

from hybrid_dae.language.component import Component, Equations, Option
from hybrid_dae.language.declarations import Parameter, Variable
from hybrid_dae.language.operators import Constant

DEGREE = math.pi / 180


@dataclass(frozen=True)
class IsotropicSky:
    """Diffuse light comes evenly from the whole sky. Source: Liu and Jordan (1963)."""

    def diffuse(self, plane: Any, sky_view: Any) -> Any:
        return casadi.fmax(plane.dhi, 0) * sky_view


@dataclass(frozen=True)
class HayDaviesSky:
    """Part of the diffuse light comes from around the sun, the more so the stronger the beam.

    Source: Hay and Davies (1980). The solar constant is held at 1366.1 W/m2 all year. As in pvlib, the sun counts as
    at least 1 degree high.
    """

    def diffuse(self, plane: Any, sky_view: Any) -> Any:
        tiny = Constant(1e-3, "W/m2")
        normal = casadi.sqrt(plane.beam_east**2 + plane.beam_north**2 + plane.beam_up**2 + tiny**2)
        circumsolar = casadi.fmin(normal / Constant(1366.1, "W/m2"), 1)
        beam_gain = plane.beam / casadi.fmax(plane.beam_up, math.sin(DEGREE) * normal)
        return casadi.fmax(plane.dhi, 0) * (circumsolar * beam_gain + (1 - circumsolar) * sky_view)


class TiltedPlane(Component):
    """Beam, sky and ground light on a fixed plane. Bind its five weather parameters to those of a `Site`.

    Source: Duffie and Beckman (2013), chapter 2. Valid for an open horizon and even ground; no shading or reflection.
    """

    tilt = Parameter(30.0, "deg", "Angle from the horizontal", min=0, max=180)
    azimuth = Parameter(180.0, "deg", "Direction faced, clockwise from north", min=-360, max=360)
    albedo = Parameter(0.25, "", "Share of light that the ground reflects", min=0, max=1)
    ghi = Parameter(0.0, "W/m2", "Global horizontal irradiance")
    dhi = Parameter(0.0, "W/m2", "Diffuse horizontal irradiance")
    beam_east = Parameter(0.0, "W/m2", "Direct normal irradiance times the eastward part of the sun's direction")
    beam_north = Parameter(0.0, "W/m2", "Direct normal irradiance times the northward part of the sun's direction")
    beam_up = Parameter(0.0, "W/m2", "Direct normal irradiance times the upward part of the sun's direction")
    sky = Option(IsotropicSky(), "How diffuse light is spread over the sky")

    beam = Variable("W/m2", "Direct irradiance on the plane")
    irradiance = Variable("W/m2", "All irradiance on the plane")

    def equations(self) -> Equations:
        tilt, azimuth = DEGREE * self.tilt, DEGREE * self.azimuth
        ahead = self.beam_east * casadi.sin(azimuth) + self.beam_north * casadi.cos(azimuth)
        sky_view = (1 + casadi.cos(tilt)) / 2
        ground = self.albedo * casadi.fmax(self.ghi, 0) * (1 - sky_view)
        yield self.beam == casadi.fmax(ahead * casadi.sin(tilt) + self.beam_up * casadi.cos(tilt), 0)
        yield self.irradiance == self.beam + self.sky.diffuse(self, sky_view) + ground
